//! Checks that the manual's links, and the source's references to its pages, lead somewhere.

use std::{
    fs,
    path::{Path, PathBuf},
};

use catchment_test_kit::project;

/// Folders of files that were built or fetched, and of released files, whose old references must not be edited.
const UNCHECKED_FOLDERS: [&str; 5] = ["target", "node_modules", "corpus", "migrations", "fixtures"];

/// The text files in a folder and below it, with their contents. Hidden files and symbolic links are left out.
fn text_files(folder: &Path) -> Vec<(PathBuf, String)> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let (name, kind) = (entry.file_name().to_string_lossy().into_owned(), entry.file_type().unwrap());
        if name.starts_with('.') || UNCHECKED_FOLDERS.contains(&name.as_str()) {
            continue;
        }
        if kind.is_dir() {
            files.extend(text_files(&entry.path()));
        } else if kind.is_file()
            && let Ok(text) = fs::read_to_string(entry.path())
        {
            files.push((entry.path(), text));
        }
    }
    files
}

/// The lines of a Markdown page that are outside its code blocks.
fn prose(page: &str) -> impl Iterator<Item = &str> {
    page.split("```").step_by(2).flat_map(str::lines)
}

/// The anchors that GitHub gives a page's headings.
fn anchors(page: &str) -> impl Iterator<Item = String> {
    prose(page).filter(|line| line.starts_with('#')).map(|line| {
        let heading = line.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        heading.chars().filter(|&c| c.is_alphanumeric() || c == '-' || c == '_').collect()
    })
}

/// The targets of a page's links and images, except those on the web.
fn relative_links(page: &str) -> impl Iterator<Item = &str> {
    let targets = prose(page).flat_map(|line| line.split("](").skip(1)).filter_map(|rest| rest.split(')').next());
    targets.filter(|target| !target.contains("://"))
}

/// Whether a link in `page` leads to a file that exists and, if it has an anchor, to a heading in that file.
fn resolves(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    if anchor.is_empty() {
        return target.exists();
    }
    fs::read_to_string(target).is_ok_and(|text| anchors(&text).any(|heading| heading == anchor))
}

/// The pages of the manual that a text names, each as its path from the repository's root.
fn named_pages(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_alphanumeric() && !"/.:#-_".contains(c));
    let paths = words.filter(|word| !word.contains("://")).filter_map(|word| Some(&word[word.find("docs/")?..]));
    paths.map(|path| path.trim_end_matches(['.', ':'])).filter(|path| path.contains(".md"))
}

fn pages() -> Vec<(PathBuf, String)> {
    let mut pages = text_files(&project("docs"));
    pages.retain(|(path, _)| path.extension().is_some_and(|extension| extension == "md"));
    pages
}

#[test]
fn every_link_in_the_manual_leads_to_a_file_and_a_heading() {
    let mut pages = pages();
    pages.push((project("README.md"), fs::read_to_string(project("README.md")).unwrap()));
    let links: Vec<_> =
        pages.iter().flat_map(|(path, text)| relative_links(text).map(move |link| (path, link))).collect();
    assert!(links.len() > pages.len(), "the links were not found");

    let broken: Vec<_> = links.iter().filter(|(path, link)| !resolves(path, link)).collect();
    assert!(broken.is_empty(), "broken links: {broken:#?}");
}

#[test]
fn the_index_lists_every_page() {
    let index = project("docs/README.md");
    let text = fs::read_to_string(&index).unwrap();
    let listed: Vec<_> = relative_links(&text).map(|link| index.with_file_name(link)).collect();

    let mut unlisted: Vec<_> = pages().into_iter().map(|(path, _)| path).collect();
    unlisted.retain(|path| *path != index && !listed.contains(path));
    assert!(unlisted.is_empty(), "add these to docs/README.md: {unlisted:#?}");
}

#[test]
fn every_page_that_the_source_names_exists() {
    let files = text_files(&project(""));
    let named: Vec<_> = files.iter().flat_map(|(path, text)| named_pages(text).map(move |page| (path, page))).collect();
    assert!(named.iter().any(|(path, _)| path.starts_with(project("protocol"))), "the references were not found");

    let missing: Vec<_> = named.iter().filter(|(_, page)| !resolves(&project("README.md"), page)).collect();
    assert!(missing.is_empty(), "these files name pages that do not exist: {missing:#?}");
}
