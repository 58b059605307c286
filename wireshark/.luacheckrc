-- What every Lua that Wireshark is built with has, and what Wireshark adds.
std = "min"
read_globals = { "base", "bit", "ByteArray", "DissectorTable", "expert", "Field", "Pref", "Proto", "ProtoExpert", "ProtoField" }
