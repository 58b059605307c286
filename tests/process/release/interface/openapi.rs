//! Routes, parameters, and the members of requests and answers, as `/openapi.json` tells them.

use catchment_test_kit::Desk;
use serde_json::Value as Json;

use super::facts::{Facts, assert_kept};

const TYPES: [&str; 7] = ["array", "boolean", "integer", "null", "number", "object", "string"];

#[test]
fn every_route_parameter_and_member_is_kept() {
    assert_kept(|_, binary| {
        let desk = Desk::new().using(binary);
        let document = desk.serve(&[]).get("/openapi.json");
        let mut reader = Reader { document: &document, facts: Facts::default() };
        for (path, methods) in members(&document["paths"]) {
            for (method, operation) in members(methods) {
                reader.operation(&format!("{} {path}", method.to_uppercase()), operation);
            }
        }
        reader.facts
    });
}

/// A request may come to allow more, and an answer to allow less.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Request,
    Answer,
}

struct Reader<'a> {
    document: &'a Json,
    facts: Facts,
}

impl<'a> Reader<'a> {
    fn operation(&mut self, route: &str, operation: &'a Json) {
        // Generated clients name their functions after it.
        self.facts.add(format!("{route} is called {}", operation["operationId"]));
        for parameter in items(&operation["parameters"]) {
            let place = format!("{route}, {} {}", parameter["in"], parameter["name"]);
            if parameter["required"] != true {
                self.facts.add(format!("{place} may be left out"));
            }
            self.value(&place, &[&parameter["schema"]], Side::Request);
        }
        for (media_type, body) in members(&operation["requestBody"]["content"]) {
            self.value(&format!("{route}, {media_type} request"), &[&body["schema"]], Side::Request);
        }
        for (status, response) in members(&operation["responses"]) {
            self.facts.add(format!("{route} may answer {status}"));
            for (media_type, body) in members(&response["content"]) {
                self.value(&format!("{route}, {status} {media_type} answer"), &[&body["schema"]], Side::Answer);
            }
        }
    }

    /// A value that fits any one of `schemas`.
    fn value(&mut self, place: &str, schemas: &[&'a Json], side: Side) {
        let forms: Vec<_> = schemas.iter().flat_map(|schema| self.forms(schema)).collect();
        if forms.is_empty() {
            return;
        }
        self.facts.add(format!("{place} exists"));
        for name in TYPES {
            let allows = |form: &&Json| has_type(form, name) || (name == "integer" && has_type(form, "number"));
            match (side, forms.iter().any(allows)) {
                (Side::Request, true) => self.facts.add(format!("{place} may be of type {name}")),
                (Side::Answer, false) => self.facts.add(format!("{place} is never of type {name}")),
                _ => {}
            }
        }
        for word in forms.iter().flat_map(|form| items(&form["enum"]).chain(form.get("const"))) {
            self.facts.add(format!("{place} may be {word}"));
        }

        let within = |keyword| Vec::from_iter(forms.iter().filter_map(|form| form.get(keyword)));
        self.value(&format!("{place}[]"), &within("items"), side);
        let objects: Vec<_> = forms.iter().filter(|form| has_type(form, "object")).collect();
        for (name, _) in within("properties").into_iter().flat_map(members) {
            let place = format!("{place}.{name}");
            match (side, objects.iter().all(|form| items(&form["required"]).any(|it| it == name))) {
                (Side::Request, false) => self.facts.add(format!("{place} may be left out")),
                (Side::Answer, true) => self.facts.add(format!("{place} is always there")),
                _ => {}
            }
            let schemas: Vec<_> = within("properties").into_iter().filter_map(|all| all.get(name)).collect();
            self.value(&place, &schemas, side);
        }
    }

    /// The alternatives of a schema, with references followed.
    fn forms(&self, schema: &'a Json) -> Vec<&'a Json> {
        if let Some(reference) = schema["$ref"].as_str() {
            return self.forms(self.document.pointer(reference.trim_start_matches('#')).unwrap());
        }
        match schema.get("anyOf").or(schema.get("oneOf")) {
            Some(alternatives) => items(alternatives).flat_map(|it| self.forms(it)).collect(),
            None => vec![schema],
        }
    }
}

fn has_type(form: &Json, name: &str) -> bool {
    form["type"] == name || items(&form["type"]).any(|it| it == name)
}

pub(super) fn items(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().into_iter().flatten()
}

pub(super) fn members(object: &Json) -> impl Iterator<Item = (&String, &Json)> {
    object.as_object().into_iter().flatten()
}
