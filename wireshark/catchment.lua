-- Wireshark dissector for Catchment's packets, as docs/reference/wire-format.md and scheme-messages.md specify them.
-- It is one file so that it can be dropped into a plugins folder; docs/guide/capture.md says how to use it.

local catchment = Proto("catchment", "Catchment")
catchment.prefs.key = Pref.string("Network key", "", "32 hex digits. If empty, CATCHMENT_NETWORK_KEY is used.")

local VERSION = 1
local DEFAULT_PAN_ID = 0xCA7C
local HEADER_LEN, TAG_LEN = 9, 8
local MIN_PACKET, MAX_PACKET = HEADER_LEN + 1 + TAG_LEN, 100

local band, bxor, lshift, rshift = bit.band, bit.bxor, bit.lshift, bit.rshift

---------------------------------------------------------------------------------------------------------------------
-- AES-128-CCM (FIPS 197, RFC 3610), which Wireshark 4.0 does not offer to Lua. Bytes are lists of numbers.
---------------------------------------------------------------------------------------------------------------------

---Multiplies by x in AES's field.
---@param byte integer
---@return integer
local function double(byte)
    return bxor(lshift(byte, 1), byte >= 0x80 and 0x11B or 0)
end

---@type table<integer, integer>
local SBOX = { [0] = 0x63 }
do
    -- The powers of 3 run through the whole field, so a byte's inverse is the power with the opposite exponent.
    local powers = { [0] = 1 }
    for exponent = 1, 255 do
        powers[exponent] = bxor(powers[exponent - 1], double(powers[exponent - 1]))
    end
    for exponent = 0, 254 do
        local x = powers[255 - exponent]
        local spread = bxor(x, lshift(x, 1), lshift(x, 2), lshift(x, 3), lshift(x, 4))
        SBOX[powers[exponent]] = bxor(band(spread, 0xFF), rshift(spread, 8), 0x63)
    end
end

---@param key integer[]
---@return integer[] # the 11 round keys
local function expand_key(key)
    local bytes, constant = {}, 1
    for i = 1, 176 do
        local place = (i - 1) % 16
        if i <= 16 then
            bytes[i] = key[i]
        elseif place >= 4 then
            bytes[i] = bxor(bytes[i - 16], bytes[i - 4])
        else
            local rotated = bytes[i - place - 4 + (place + 1) % 4]
            bytes[i] = bxor(bytes[i - 16], SBOX[rotated], place == 0 and constant or 0)
            constant = place == 3 and double(constant) or constant
        end
    end
    return bytes
end

---@param round_keys integer[]
---@param block integer[]
---@return integer[]
local function encrypt_block(round_keys, block)
    local state = {}
    for i = 1, 16 do
        state[i] = bxor(block[i], round_keys[i])
    end
    for round = 1, 10 do
        local next_state = {}
        for column = 0, 12, 4 do
            local shifted = {}
            for row = 0, 3 do
                shifted[row] = SBOX[state[(column + 5 * row) % 16 + 1]]
            end
            local all = bxor(shifted[0], shifted[1], shifted[2], shifted[3])
            for row = 0, 3 do
                local mixing = round < 10 and bxor(all, double(bxor(shifted[row], shifted[(row + 1) % 4]))) or 0
                next_state[column + row + 1] = bxor(shifted[row], mixing, round_keys[16 * round + column + row + 1])
            end
        end
        state = next_state
    end
    return state
end

---@param key integer[]
---@param nonce integer[] 13 bytes
---@param sealed integer[] the ciphertext and its tag, under 256 bytes
---@return integer[]? # the plaintext, unless the tag is wrong
local function open_ccm(key, nonce, sealed)
    local COUNTER_FLAGS, MAC_FLAGS = 0x01, 0x19
    local round_keys, length, plain = expand_key(key), #sealed - TAG_LEN, {}
    local function encrypt_nonce(flags, number)
        local block = { flags, [15] = 0, [16] = number }
        for i, byte in ipairs(nonce) do
            block[i + 1] = byte
        end
        return encrypt_block(round_keys, block)
    end
    local mac = encrypt_nonce(MAC_FLAGS, length)
    for number = 1, math.ceil(length / 16) do
        local stream, start = encrypt_nonce(COUNTER_FLAGS, number), 16 * (number - 1)
        for i = 1, math.min(16, length - start) do
            plain[start + i] = bxor(sealed[start + i], stream[i])
            mac[i] = bxor(mac[i], plain[start + i])
        end
        mac = encrypt_block(round_keys, mac)
    end
    local stream = encrypt_nonce(COUNTER_FLAGS, 0)
    for i = 1, TAG_LEN do
        if bxor(mac[i], stream[i]) ~= sealed[length + i] then
            return nil
        end
    end
    return plain
end

---------------------------------------------------------------------------------------------------------------------
-- Fields. Each can be used in a filter as catchment.NAME.
---------------------------------------------------------------------------------------------------------------------

local SCHEMES = { [0] = "auto", "camp", "diffusion", "shortest", "energy", "multicast" }
local FUNCTIONS = { [0] = "min", "max", "mean", "sum", "count", "latest" }
local EDGES = { [0] = "parent", "gradient", "exploratory", "branch" }
local SPREADS = { [0] = "cached", "geography", "flood" }
local WELL_KNOWN = { [0] = "temperature", "humidity", "light", "voltage", "pressure", "co2", "moisture", "noise" }

---An attribute's code is the FNV-1a hash of its name.
---@type table<integer, string>
local ATTRIBUTES = {}
for _, name in pairs(WELL_KNOWN) do
    local hash = 0x811C9DC5
    for i = 1, #name do
        hash = hash - hash % 256 + bxor(hash % 256, name:byte(i))
        -- The prime is 2^24 + 403; in two parts the product stays exact in a double.
        hash = (hash % 256 * 0x1000000 + hash * 403) % 0x100000000
    end
    ATTRIBUTES[hash] = name
end

local fields = {}

---@param make function a constructor of ProtoField
---@param labels table<string, string> by the fields' names
local function declare(make, labels, ...)
    for name, label in pairs(labels) do
        fields[name] = make("catchment." .. name, label, ...)
    end
end

declare(ProtoField.uint32, {
    version = "Version", counter = "Counter", broadcasts = "Broadcasts", highest = "Highest counter",
    receiver = "Receiver", taken = "Records taken", sample = "Sample", node = "Node", form = "Form", sink = "Sink",
    boot = "Boot", cost = "Cost", hops = "Hops", charge = "Charge (%)", round = "Round", saturation = "Saturation",
    bid = "Bid value", battery = "Battery (%)", uptime = "Uptime (s)", dropped = "Samples dropped",
    queued = "Records queued", neighbour = "Neighbour", quality = "SENDs acknowledged (%)", sensors = "Sensors",
    first = "First sensor", share = "Share of readings (%)", period = "Period (s)", metres = "Distance to region (m)",
    source = "Source", number = "Event number", bound = "Cost to stay under", initiator = "Initiator",
    distance = "Distance", wave = "Wave", rank = "Rank (sixteenths)", links = "Links", level = "Level", ttl = "TTL",
    merge_point = "Merge point", sinks = "Sinks reached", branch = "Sink of the branch", next_hop = "Next hop",
    load = "Load (SENDs a wave)",
    pace = "Pace", status_period = "Status period (min)", capacity = "Battery capacity (mAh)",
    stranded = "Overheard asking for a route",
    clock = "Clock (ticks)", parent = "Parent", price = "Price", weight = "Weight", subtree = "Nodes in the subtree",
    route_age = "Age of the route (4 s)",
    appointment = "Appointment", sends = "SENDs", age_steps = "Sum of the ages (4 ms, wraps)",
})
declare(ProtoField.uint32, {
    salt = "Salt", tag = "Interest tag", token = "Token", task = "Task key", failing = "Failing sensors",
    flags = "Flags", tag_byte = "Low byte of the tag", digest = "Digest of the interests", check = "Check",
}, base.HEX)
declare(ProtoField.uint32, { attribute = "Attribute" }, base.HEX, ATTRIBUTES)
declare(ProtoField.uint8, { scheme = "Routing" }, base.DEC, SCHEMES)
declare(ProtoField.uint8, { aggregate = "Aggregate" }, base.DEC, FUNCTIONS)
declare(ProtoField.uint8, { edge = "Edge" }, base.DEC, EDGES)
declare(ProtoField.uint8, { spread = "Spread" }, base.DEC, SPREADS)
declare(ProtoField.double, {
    staleness = "Staleness (ms)", age = "Age (ms)", interval = "Interval (ms)", max_delay = "Max delay (ms)",
    duration = "Duration (ms)", x = "x (m)", y = "y (m)", min = "Lowest value", max = "Highest value", value = "Value",
    figure = "Figure", listen_period = "Listen period (s)", current = "Mean current (uA)", tries = "Usual tries",
})
declare(ProtoField.bool, {
    on_mains = "On mains", has_backlog = "Has a backlog",
    full = "No room for the rest", has_path = "Has a path", no_path = "Source has no path", plead = "Plead for it",
    flood = "Asks for a flood", merges = "Is a merge point", climbing = "Climbing", sealed = "Sealed",
    crowded = "Crowded", sleeps = "Sleeps", keeps_slots = "Keeps timed slots",
    incomplete = "May lack interests", common_slots = "Keeps common slots", fast_slots = "Keeps fast slots",
    sink_away = "The sink is away", bursty = "Bursty link", has_more = "Has more", will_retry = "Will try again",
    last_page = "Last page",
})
declare(ProtoField.string, {
    message = "Message", record = "Record", nodes = "Nodes", sensor = "Sensor", release = "Node's version",
    receipt = "Receipt",
})
declare(ProtoField.bytes, { encrypted = "Encrypted", mic = "Authentication tag", unknown = "Unknown bytes" })
catchment.fields = fields

local problems = {
    no_key = ProtoExpert.new("catchment.no_key", "No key: give 32 hex digits in Preferences, Protocols, Catchment",
        expert.group.UNDECODED, expert.severity.NOTE),
    wrong_key = ProtoExpert.new("catchment.wrong_key", "Not authentic: the packet has another key, or is forged",
        expert.group.SECURITY, expert.severity.WARN),
    cut_short = ProtoExpert.new("catchment.cut_short", "Cut short", expert.group.MALFORMED, expert.severity.ERROR),
}
catchment.experts = problems

---------------------------------------------------------------------------------------------------------------------
-- A reader of the wire format's types. A method that is given a field's name also shows the value.
---------------------------------------------------------------------------------------------------------------------

---What a reader throws at the end of its bytes.
local CUT_SHORT = {}

---@class Reader
---@field tvb userdata
---@field at integer
---@field stop integer
---@field tree userdata
local Reader = {}
Reader.__index = Reader

---@return boolean
function Reader:more()
    return self.at < self.stop
end

---Shows a value that was read from `from` on, by default from the last byte.
---@generic T
---@param name string?
---@param value T
---@param from integer?
---@return T
function Reader:show(name, value, from)
    from = from or self.at - 1
    if name and from < self.at then
        self.tree:add(fields[name], self.tvb(from, self.at - from), value)
    elseif name then
        self.tree:add(fields[name], value)
    end
    return value
end

---@param length integer
---@return integer # where the bytes start
function Reader:skip(length)
    if self.at + length > self.stop then
        error(CUT_SHORT)
    end
    self.at = self.at + length
    return self.at - length
end

for method, length in pairs({ u8 = 1, u16 = 2, u24 = 3, u32 = 4 }) do
    Reader[method] = function(self, name)
        local from = self:skip(length)
        return self:show(name, self.tvb(from, length):le_uint(), from)
    end
end

---A byte whose top bit is a flag.
---@param name string?
---@param flag string?
---@return integer, boolean
function Reader:flagged(name, flag)
    local byte = self:u8()
    return self:show(name, byte % 0x80), self:show(flag, byte >= 0x80)
end

---@param name string?
---@return number
function Reader:varint(name)
    local from, value, weight = self.at, 0, 1
    for _ = 1, 7 do
        local group, more = self:flagged()
        value, weight = value + group * weight, weight * 0x80
        if not more then
            return self:show(name, value, from)
        end
    end
    error(CUT_SHORT)
end

---@param name string
---@param divisor number?
function Reader:zigzag(name, divisor)
    local from, value = self.at, self:varint()
    self:show(name, (value % 2 == 0 and value / 2 or -(value + 1) / 2) / (divisor or 1), from)
end

function Reader:position()
    self:zigzag("x", 100)
    self:zigzag("y", 100)
end

---Digits in `length` bytes, by default all that remain. Without `exponent`, the first byte holds it.
---@param name string
---@param exponent integer?
---@param length integer?
---@return number
function Reader:number(name, exponent, length)
    local from, stop = self.at, length and self.at + length or self.stop
    exponent = exponent or self.tvb(self:skip(1), 1):int()
    local first, digits = self:skip(math.max(0, stop - self.at)), 0
    for at = self.at - 1, first, -1 do
        digits = digits * 256.0 + (at == self.at - 1 and self.tvb(at, 1):int() or self.tvb(at, 1):uint())
    end
    return self:show(name, exponent < 0 and digits / 10 ^ -exponent or digits * 10 ^ exponent, from)
end

---Reads fields from a layout such as "u32 tag, position": the name of a method, and of a field if it takes one.
---@param layout string
function Reader:read(layout)
    for method, name in layout:gmatch("([%w_]+) ?([%w_]*)") do
        self[method](self, name ~= "" and name or nil)
    end
end

--- Reads `count` items of one layout. By default a byte gives the count.
---@param layout string
---@param count integer?
function Reader:list(layout, count)
    for _ = 1, count or self:u8() do
        self:read(layout)
    end
end

---Reads the next `length` bytes on their own. What is left over, which a later release may have added, is marked.
---@param length integer
---@param body (string|fun(reader: Reader))? a layout, or a function for one that varies
---@param tree userdata?
function Reader:within(length, body, tree)
    local from = self:skip(length)
    local inner = setmetatable({ tvb = self.tvb, at = from, stop = self.at, tree = tree or self.tree }, Reader)
    local ok, problem = pcall(type(body) == "function" and body or Reader.read, inner, body or "")
    if problem == CUT_SHORT then
        inner.tree:add_proto_expert_info(problems.cut_short)
    elseif not ok then
        error(problem, 0)
    elseif inner:more() then
        inner.tree:add(fields.unknown, self.tvb(inner.at, inner.stop - inner.at))
    end
end

---------------------------------------------------------------------------------------------------------------------
-- Interests and records
---------------------------------------------------------------------------------------------------------------------

---@param first number
---@param last number
---@return string
local function run_of_ids(first, last)
    return first == last and ("%.0f"):format(first) or ("%.0f-%.0f"):format(first, last)
end

---@param r Reader
local function listed_nodes(r)
    local from, last, runs = r.at, 0, {}
    while r:more() do
        local step = r:varint()
        local first = last + math.floor(step / 2)
        last = first + (step % 2 == 1 and r:varint() or 0)
        runs[#runs + 1] = run_of_ids(first, last)
    end
    r:show("nodes", table.concat(runs, " "), from)
end

local OPTIONS = { "varint duration", "position, position", listed_nodes, "number min", "number max", "u8 aggregate" }

---@param r Reader
local function interest(r)
    r:read("u32 tag, varint staleness, zigzag age, u32 attribute, varint interval, varint max_delay, u8 scheme")
    while r:more() do
        local option = OPTIONS[r:u8()]
        r:within(r:u8(), option)
    end
end

---@param r Reader
---@param first number the lowest node in the result
local function partial_result(r, first)
    local head = r:u8()
    r:show("aggregate", rshift(head, 4))
    r:number("figure", nil, head % 16)
    -- The lengths of runs that are in and out of the set by turns, in Elias's gamma code.
    local from, runs, is_in, zeros, length = r.at, {}, true, 0, 0
    while r:more() do
        local byte = r:u8()
        for shift = 7, 0, -1 do
            length = length * 2.0 + band(rshift(byte, shift), 1)
            zeros = zeros + (length == 0 and 1 or -1)
            if zeros < 0 then
                runs[#runs + 1] = is_in and run_of_ids(first, first + length - 1) or nil
                first, is_in, zeros, length = first + length, not is_in, 0, 0
            end
        end
    end
    r:show("nodes", table.concat(runs, " "), from)
end

---The optional fields of a status, in the order of their bits.
---@type (fun(r: Reader))[]
local STATUS_FIELDS = {
    function(r) r:show("release", ("%d.%d.%d"):format(r:u8(), r:u8(), r:u8()), r.at - 3) end,
    function(r)
        local byte = r:flagged(nil, "sleeps")
        r:show("keeps_slots", byte >= 0x40)
        r:show(byte % 16 > 0 and "listen_period" or nil, 2 ^ (byte % 16) / 4)
    end,
    function(r) r:u8("status_period") end,
    function(r)
        local from = r.at
        r:show("current", r:varint() / 10, from)
    end,
    function(r) r:varint("capacity") end,
    function(r) r:varint("stranded") end,
}

---@param r Reader
local function status(r)
    r:read("u16 sink, u8 hops, u8 battery, varint uptime, varint dropped, varint queued, varint failing")
    r:list("varint neighbour, u8 quality")
    local present = r:more() and r:varint() or 0
    for _, field in ipairs(STATUS_FIELDS) do
        if present % 2 == 1 then
            field(r)
        end
        present = math.floor(present / 2)
    end
end

---@param r Reader
local function profile(r)
    local _, has_position = r:flagged("sensors")
    r:read(has_position and "u8 first, position" or "u8 first")
    while r:more() do
        local from, code, is_well_known = r.at, r:flagged()
        local text = not is_well_known and code > 0 and r.tvb:raw(r:skip(code), code)
        r:show("sensor", text or is_well_known and WELL_KNOWN[code] or "?", from)
    end
end

---@param r Reader
local function structure(r)
    r:read("u32 tag, u16 sink, u8 hops")
    r:list("varint neighbour, u8 edge, u8 share", (r:flagged(nil, "merges")))
end

---Each form's name and body.
local HEALTH = { [24] = { "status", status }, [25] = { "profile", profile }, [26] = { "structure", structure } }

---@param form integer
---@param node number
---@return string, (string|fun(reader: Reader))?
local function record_body(form, node)
    if form <= 16 then
        return "reading", function(r) r:number("value", form < 16 and -form or nil) end
    elseif form <= 18 then
        return "partial result", function(r)
            r:show("sealed", form == 18)
            partial_result(r, node)
        end
    end
    local health = HEALTH[form] or { "unknown" }
    return health[1], health[2]
end

---@param r Reader
local function records(r)
    local send, tag, sample = r.tree, 0, 0
    while r:more() do
        -- The record's name is known only after its header, so that is read twice: first without showing it.
        local from, head = r.at, r:u8()
        local has_tag, has_sample = band(head, 0x80) ~= 0, band(head, 0x40) ~= 0
        local layout = (has_tag and "u32 tag, " or "") .. (has_sample and "varint sample, " or "") .. "varint node"
        tag, sample = has_tag and r:u32() or tag, has_sample and r:varint() or sample
        local node, form = r:varint(), r:u8()
        local length = form % 8 == 7 and r:u8() or form % 8
        local body_at, name, body = r:skip(length), record_body(rshift(form, 3), node)

        r.tree = send:add(fields.record, r.tvb(from, r.at - from), name):append_text((" from %.0f"):format(node))
        r.at = from + 1
        r:show("hops", head % 0x40)
        r:show(not has_tag and "tag" or nil, tag)
        r:show(not has_sample and "sample" or nil, sample)
        r:read(layout)
        r:show("form", rshift(r:u8(), 3))
        r.at = body_at
        r:within(length, body)
    end
end

---------------------------------------------------------------------------------------------------------------------
-- Messages
---------------------------------------------------------------------------------------------------------------------

local COLOUR_AND_BID = "u16 sink, u16 round, u8 saturation, u8 hops, u8 bid"
local SHORTEST_PATH = "u16 initiator, u8 distance, u8 hops, u8 wave"

---@param r Reader
local function multicast_header(r)
    r:u8("hops")
    if r:show("climbing", (r.stop - r.at) % 2 == 1) then
        r:u8()
    end
    r:list("u16 sink", (r.stop - r.at) / 2)
end

---The routing header of a SEND, by scheme.
local HEADERS = { COLOUR_AND_BID, "u32 task, u16 cost", "u8 distance", "u8 tag_byte, u8 level", multicast_header }

---@param r Reader
local function send(r)
    r:read("u16 token, u16 receiver")
    local byte = r:flagged(nil, "crowded")
    r:within(byte % 16, HEADERS[r:show("scheme", rshift(byte, 4))])
    records(r)
end

---A multicast message's flags, and its path if it has one.
function Reader:offer()
    if self:u8("flags") % 2 == 1 then
        self:read("u16 next_hop, u16 cost, u8 hops")
    end
end

---An exploratory event of directed diffusion.
function Reader:event()
    self:u16("source")
    local byte = self:u8()
    self:show("number", byte % 0x40)
    self:show("no_path", byte >= 0x80)
    self:show("plead", band(byte, 0x40) ~= 0)
    self:read("u16 cost, u16 bound")
end

---@param r Reader
local function energy_request(r)
    r:read("u32 tag, u16 sink, varint age, varint rank, u8 hops, u16 cost")
    local flags = r:u8("flags")
    r:list("position", band(flags, 1) + band(rshift(flags, 1), 1))
end

---@param byte integer
---@param flag integer
---@return boolean
local function has(byte, flag)
    return band(byte, flag) ~= 0
end

---@param r Reader
local function beacon(r)
    local flags = r:u8()
    local is_timed = r:show("keeps_slots", has(flags, 0x20))
    local has_route = r:show("has_path", has(flags, 0x40))
    r:show("incomplete", has(flags, 0x80))
    if is_timed then
        r:show("listen_period", 0.5 * 2 ^ (flags % 8))
        r:show("common_slots", has(flags, 0x08))
        r:show("fast_slots", has(flags, 0x10))
    end
    r:read(is_timed and "u16 digest, u24 age_steps, u32 clock" or "u16 digest, u24 age_steps")
    if has_route then
        r:read("u16 sink, u8 boot, u8 hops, u16 parent, u16 price, u8 weight, u8 route_age")
    else
        r:show("sink_away", has(r:u8(), 0x01))
    end
end

---@param r Reader
local function slot(r)
    local flags = r:u8()
    r:show("tries", flags % 0x10 / 2)
    r:show("bursty", has(flags, 0x10))
    r:show("has_more", has(flags, 0x20))
    r:show("will_retry", has(flags, 0x40))
    r:read(has(flags, 0x80) and "u8 subtree, u16 appointment" or "u8 subtree, u16")
end

---What became of one SEND of a burst.
function Reader:receipt()
    local byte = self:u8()
    if byte < 0x80 then
        self:show("receipt", "taken")
        self:show("taken", byte % 0x40)
        self:show("full", has(byte, 0x40))
    else
        self:show("receipt", byte == 0xFE and "syncing" or "unknown")
    end
end

---A body that starts with fixed fields and ends with a counted list.
---@param layout string
---@param item string
---@return fun(reader: Reader)
local function with_list(layout, item)
    return function(r)
        r:read(layout)
        r:list(item)
    end
end

---Each kind's name and body.
local MESSAGES = {
    [0x01] = { "RESYNC", "u32 salt, u32 highest" },
    [0x02] = { "RESUME", "u32 salt, u32 highest" },
    [0x10] = { "INTEREST", interest },
    [0x11] = { "CHECK", with_list("varint staleness", "u32 tag") },
    [0x12] = { "CLEAR", "u32 tag, varint staleness" },
    [0x20] = { "SEND", send },
    [0x21] = { "ACK", function(r)
        r:u16("token")
        r:flagged("taken", "full")
        r:read(r:more() and "u8 pace" or "")
    end },
    [0x28] = { "ADVERT", function(r)
        r:read("u16 sink, u8 boot, u16 cost")
        local hops = r:u8("hops")
        r:read("u8 charge")
        r:list("u16 next_hop", math.min(hops - 1, 4))
        if r:more() then
            local load = r:u8()
            r:show("load", load % 0x40)
            r:show("on_mains", load % 0x80 >= 0x40)
            r:show("has_backlog", load >= 0x80)
        end
    end },
    [0x29] = { "SOLICIT" },
    [0x30] = { "camp BID", COLOUR_AND_BID },
    [0x31] = { "camp CALL" },
    [0x40] = { "diffusion EXPLORE", function(r)
        r:list("u32 tag")
        r:read("varint age, u8 period")
        r:flagged("spread", "has_path")
        r:read("u16 cost, u16 metres")
    end },
    [0x41] = { "diffusion EVENT", function(r)
        r:u32("task")
        r:show("has_path", r:u8() == 1)
        r:list("u16 neighbour, u8 cost")
        r:list("event")
    end },
    [0x42] = { "diffusion REINFORCE", with_list("u32 task, u16 cost", "u16 neighbour, u16 source, u16 cost") },
    [0x43] = { "diffusion WEAKEN", with_list("u32 task", "u16 neighbour") },
    [0x44] = { "diffusion PLEA", with_list("", "u32 tag") },
    [0x50] = { "shortest INTEREST", "u32 tag, " .. SHORTEST_PATH },
    [0x51] = { "shortest CHECK", function(r)
        r:u32("tag")
        r:read(r:show("has_path", r:u8() == 1) and SHORTEST_PATH .. ", u16 next_hop" or "")
    end },
    [0x52] = { "shortest CLEAR", "u32 tag" },
    [0x60] = { "energy REQUEST", energy_request },
    [0x61] = { "energy REPAIR", function(r)
        r:u32("tag")
        r:flagged("links", "flood")
    end },
    [0x62] = { "energy REFLOOD", "u32 tag, u8 links" },
    [0x70] = { "multicast ADVERT", with_list("u16 sink, u8 round, u8 ttl, varint staleness, offer", "u32 tag") },
    [0x71] = { "multicast MERGE", "u32 tag, u16 merge_point, u8 sinks, u16 cost" },
    [0x72] = { "multicast BRANCH", with_list("u32 tag, u16 merge_point, offer", "u16 sink, u16 next_hop") },
    [0x73] = { "multicast SEEK", "u32 tag, u8 ttl" },
    [0x74] = { "multicast GRAFT", "u32 tag, u16 sink, u16 branch, u8 hops" },
    [0x75] = { "multicast TEARDOWN", "u32 tag, u16 merge_point" },
    [0x80] = { "BEACON", beacon },
    [0x81] = { "SLOT", slot },
    [0x82] = { "BURST" },
    [0x83] = { "POLL", function(r) r:read(r:more() and "u16 token, u8 sends" or "") end },
    [0x84] = { "RECEIPTS", with_list("u16 token", "receipt") },
    [0x85] = { "FETCH", "u32 tag" },
    [0x86] = { "PAGE", function(r)
        r:u8("check")
        local flags = r:u8()
        r:show("last_page", has(flags, 0x01))
        r:show("incomplete", has(flags, 0x02))
    end },
}

---Shows a packet's plaintext.
---@param tvb userdata
---@param tree userdata
---@return string # the messages' names
local function dissect_messages(tvb, tree)
    local names = {}
    setmetatable({ tvb = tvb, at = 0, stop = tvb:len(), tree = tree }, Reader):within(tvb:len(), function(r)
        r:u8("broadcasts")
        while r:more() do
            local from, kind, length = r.at, r:u8(), r:u8()
            local message = MESSAGES[kind] or { ("unknown 0x%02X"):format(kind) }
            names[#names + 1] = message[1]
            local item = tree:add(fields.message, tvb(from, math.min(2 + length, r.stop - from)), message[1])
            r:within(length, message[2], item)
        end
    end)
    return table.concat(names, ", ")
end

---------------------------------------------------------------------------------------------------------------------
-- The packet
---------------------------------------------------------------------------------------------------------------------

local mac_source, mac_destination = Field.new("wpan.src16"), Field.new("wpan.dst16")

---@param hex string
---@return integer[]
local function bytes_of(hex)
    local bytes = {}
    for pair in hex:gmatch("%x%x") do
        bytes[#bytes + 1] = tonumber(pair, 16)
    end
    return bytes
end

---@return integer[]?
local function network_key()
    local text = catchment.prefs.key:match("%S") and catchment.prefs.key or os.getenv("CATCHMENT_NETWORK_KEY") or ""
    local hex = text:gsub("^[%s\"']*0[xX]", ""):gsub("[%s:\"'-]", "")
    return #hex == 32 and not hex:match("%X") and bytes_of(hex) or nil
end

---@param tvb userdata
---@param tree userdata
---@return string # the packet's summary
local function dissect_sealed(tvb, tree)
    local key, plain = network_key(), nil
    if key then
        local addresses = mac_source().range:bytes():tohex() .. mac_destination().range:bytes():tohex()
        local nonce = bytes_of(addresses .. tvb(0, HEADER_LEN):bytes():tohex())
        plain = open_ccm(key, nonce, bytes_of(tvb(HEADER_LEN):bytes():tohex()))
    end
    if not plain then
        tree:add_proto_expert_info(key and problems.wrong_key or problems.no_key)
        return key and "Not authentic" or "Encrypted"
    end
    local bytes = ByteArray.new()
    bytes:set_size(#plain)
    for i, byte in ipairs(plain) do
        bytes:set_index(i - 1, byte)
    end
    return dissect_messages(bytes:tvb("Decrypted"), tree)
end

---@return boolean # whether the frame is ours
local function dissect(tvb, pinfo, root)
    local length = tvb:len()
    local has_addresses = mac_source() and mac_destination()
    if length < MIN_PACKET or length > MAX_PACKET or tvb(0, 1):uint() ~= VERSION or not has_addresses then
        return false
    end
    local tree = root:add(catchment, tvb())
    tree:add(fields.version, tvb(0, 1))
    tree:add_le(fields.salt, tvb(1, 4))
    tree:add_le(fields.counter, tvb(5, 4))
    tree:add(fields.encrypted, tvb(HEADER_LEN, length - HEADER_LEN - TAG_LEN))
    tree:add(fields.mic, tvb(length - TAG_LEN))
    pinfo.cols.protocol = "Catchment"
    pinfo.cols.info = dissect_sealed(tvb, tree)
    return true
end

function catchment.dissector(tvb, pinfo, root)
    return dissect(tvb, pinfo, root) and tvb:len() or 0
end

-- On another PAN id, a packet is known by its version and length.
DissectorTable.get("wpan.panid"):add(DEFAULT_PAN_ID, catchment)
catchment:register_heuristic("wpan", dissect)
