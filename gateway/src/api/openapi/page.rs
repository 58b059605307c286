//! The OpenAPI document as one page, which needs no script and loads nothing.

use serde_json::Value as Json;

use super::NAMED;

const HEAD: &str = r#"<!doctype html><html lang="en"><meta charset="utf-8"><title>Catchment API</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><style>
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }
body { max-width: 60rem; margin: 0 auto; padding: 1rem; overflow-wrap: break-word }
section, details { border-top: 1px solid #8886; padding: .5rem 0; overflow-x: auto }
summary { cursor: pointer } summary b { display: inline-block; width: 4.5rem } summary code { margin-right: 1rem }
table { border-collapse: collapse } td { padding: .1rem 1rem .1rem 0; vertical-align: top }
td table { border-left: 2px solid #8886 } td td { padding-left: .6rem } h3, h4 { margin: .6rem 0 .2rem } small { opacity: .8 }
@media (width < 40rem) { tr, td:nth-child(3) { display: block } tr { margin: .3rem 0 } td { display: inline } }
</style>"#;

pub(super) fn render(document: &Json) -> String {
    let (version, about) = (escaped(&document["info"]["version"]), escaped(&document["info"]["description"]));
    let mut html = format!(
        "{HEAD}<main><h1>Catchment API {version}</h1><p>{about}</p>\
         <p>For tools: <a href=\"openapi.json\">openapi.json</a></p><h2>Operations</h2>"
    );
    for (path, operations) in members(&document["paths"]) {
        html.extend(members(operations).map(|(method, it)| operation(method, path, it)));
    }
    html += "<h2>Bodies</h2>";
    for (name, schema) in members(&document["components"]["schemas"]) {
        html += &format!("<section id=\"{name}\"><h3>{name}</h3>{}{}</section>", notes(schema), kind(schema));
    }
    html + "</main></html>\n"
}

fn operation(method: &str, path: &str, operation: &Json) -> String {
    let (summary, about) = (escaped(&operation["summary"]), escaped(&operation["description"]));
    let method = method.to_ascii_uppercase();
    let mut html = format!("<details><summary><b>{method}</b><code>{path}</code> {summary}</summary><p>{about}</p>");
    let parameters: String = items(&operation["parameters"])
        .map(|it| row(&escaped(&it["name"]), &escaped(&it["in"]), &it["schema"]))
        .collect();
    if !parameters.is_empty() {
        html += &format!("<h4>Parameters</h4><table>{parameters}</table>");
    }
    for (_, content) in members(&operation["requestBody"]["content"]) {
        html += &format!("<h4>Body</h4>{}{}", notes(&content["schema"]), kind(&content["schema"]));
    }
    html += "<h4>Answers</h4><table>";
    for (status, response) in members(&operation["responses"]) {
        html.extend(members(&response["content"]).map(|(media_type, it)| row(status, media_type, &it["schema"])));
        if response["content"].is_null() {
            html += &format!("<tr><td><code>{status}</code></td><td>no body</td></tr>");
        }
    }
    html + "</table></details>"
}

fn row(name: &str, remark: &str, schema: &Json) -> String {
    format!(
        "<tr><td><code>{name}</code> <small>{remark}</small></td><td>{}</td><td>{}</td></tr>",
        kind(schema),
        notes(schema)
    )
}

fn kind(schema: &Json) -> String {
    let either = |kinds: Vec<String>| kinds.join(" or ");
    let word = |word: &Json| if word.is_null() { "null".to_owned() } else { format!("<code>{}</code>", escaped(word)) };
    if let Some(name) = schema["$ref"].as_str().and_then(|target| target.strip_prefix(NAMED)) {
        format!("<a href=\"#{name}\">{name}</a>")
    } else if let Some(choices) = schema.get("anyOf").or(schema.get("oneOf")) {
        either(items(choices).map(kind).collect())
    } else if schema["enum"].is_array() {
        items(&schema["enum"]).map(word).collect::<Vec<_>>().join(", ")
    } else if let Some(only) = schema.get("const") {
        word(only)
    } else if schema["type"].is_array() {
        either(items(&schema["type"]).map(|it| of_type(it, schema)).collect())
    } else {
        of_type(&schema["type"], schema)
    }
}

fn of_type(name: &Json, schema: &Json) -> String {
    match name.as_str() {
        Some("array") => format!("array of {}", kind(&schema["items"])),
        Some("object") if schema["properties"].is_object() => {
            let remark = |name: &str| if items(&schema["required"]).any(|it| it == name) { "" } else { "optional" };
            let rows: String = members(&schema["properties"]).map(|(name, it)| row(name, remark(name), it)).collect();
            format!("<table>{rows}</table>")
        }
        Some("string") => escaped(schema.get("format").unwrap_or(name)),
        _ => escaped(name),
    }
}

fn notes(schema: &Json) -> String {
    let examples: String =
        items(&schema["examples"]).map(|it| format!(" (such as <code>{}</code>)", escaped(it))).collect();
    escaped(&schema["description"]) + &examples
}

fn members(object: &Json) -> impl Iterator<Item = (&String, &Json)> {
    object.as_object().into_iter().flatten()
}

fn items(array: &Json) -> impl Iterator<Item = &Json> {
    array.as_array().into_iter().flatten()
}

/// As HTML text, with what stands in backquotes as code.
fn escaped(value: &Json) -> String {
    let text = match value {
        Json::Null => String::new(),
        Json::String(text) => text.clone(),
        other => other.to_string(),
    };
    let text = text.replace('&', "&amp;").replace('<', "&lt;");
    let marked =
        |(index, part): (usize, &str)| if index % 2 == 0 { part.to_owned() } else { format!("<code>{part}</code>") };
    text.split('`').enumerate().map(marked).collect()
}
