//! The files of one load, in order, each with the options that it is read with.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use shoal_formats::{
    Format, Input, Options,
    tables::{ElementKind, Group, Load},
};

const FILES: &str = "FILE[,FILE…]";

#[derive(clap::Args)]
pub struct Groups {
    /// CSV files of vertices with this label (A:B is two), and with the first file's header; may be repeated
    #[arg(long, value_name = "[LABEL=]FILE,…", value_parser = parse_nodes)]
    nodes: Vec<Files>,

    /// CSV files of edges with this label, and with the first file's header; may be repeated
    #[arg(long, value_name = "[TYPE=]FILE,…", value_parser = parse_relationships)]
    relationships: Vec<Files>,
}

#[derive(Clone, Debug, PartialEq)]
struct Files {
    labels: Vec<String>,
    paths: Vec<PathBuf>,
}

pub struct Source {
    pub input: Input,
    pub options: Options,
}

impl Groups {
    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty() && self.relationships.is_empty()
    }

    /// Lists the groups' files, and then `others`. Edges come first, since their headers say which ID spaces the
    /// vertices are in.
    pub fn sources(&self, others: &[Input], options: &Options) -> Result<Vec<Source>> {
        let edges = self.relationships.iter().map(|files| (ElementKind::Edges, files));
        let vertices = self.nodes.iter().map(|files| (ElementKind::Vertices, files));
        let mut inputs = Vec::new();
        for (kind, files) in edges.chain(vertices) {
            let group = Group::new(kind, files.labels.clone());
            let listed = super::inputs(&files.paths, options)?;
            inputs.extend(listed.into_iter().map(|input| (input, Some(group.clone()))));
        }
        inputs.extend(others.iter().map(|input| (input.clone(), None)));
        Ok(in_one_load(inputs, options))
    }
}

pub fn ungrouped(inputs: &[Input], options: &Options) -> Vec<Source> {
    in_one_load(inputs.iter().map(|input| (input.clone(), None)), options)
}

fn in_one_load(inputs: impl IntoIterator<Item = (Input, Option<Group>)>, options: &Options) -> Vec<Source> {
    let load = Load::default();
    let source = |(input, group): (Input, Option<Group>)| {
        let mut options = options.clone();
        // In a load that has RDF too, --format is for the other files.
        if group.is_some() && options.format != Some(Format::Edges) {
            options.format = Some(Format::Csv);
        }
        options.tables.context = Some(load.add_file(input.to_string(), group));
        Source { input, options }
    };
    inputs.into_iter().map(source).collect()
}

fn parse_nodes(text: &str) -> Result<Files> {
    parse(text, &[':'])
}

fn parse_relationships(text: &str) -> Result<Files> {
    parse(text, &[])
}

fn parse(text: &str, label_separators: &[char]) -> Result<Files> {
    // In `out/day=1/part.csv` the equals sign is part of the path.
    let labelled = text.split_once('=').filter(|(label, _)| !label.contains(['/', ',']));
    let (labels, paths) = labelled.unwrap_or(("", text));
    ensure!(paths.split(',').all(|path| !path.is_empty()), "expected LABEL={FILES} or {FILES}");
    let labels = labels.split(label_separators).map(str::trim).filter(|label| !label.is_empty());
    Ok(Files {
        labels: labels.map(str::to_owned).collect(),
        paths: paths.split(',').map(PathBuf::from).collect(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files(labels: &[&str], paths: &[&str]) -> Files {
        Files {
            labels: labels.iter().map(|label| (*label).to_owned()).collect(),
            paths: paths.iter().map(PathBuf::from).collect(),
        }
    }

    #[test]
    fn labels_are_told_from_paths() {
        assert_eq!(parse_nodes("A:B=h.csv,x=1.csv").unwrap(), files(&["A", "B"], &["h.csv", "x=1.csv"]));
        assert_eq!(parse_nodes("out/day=1/a.csv").unwrap(), files(&[], &["out/day=1/a.csv"]));
        assert_eq!(parse_relationships("ex:knows=a.csv").unwrap(), files(&["ex:knows"], &["a.csv"]));
        assert!(parse_nodes("Person=").is_err());
    }
}
