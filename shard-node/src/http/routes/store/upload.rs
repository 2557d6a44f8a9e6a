//! The body of a request: one RDF document, or a form with several.

use axum::{
    body::{Body, BodyDataStream},
    http::{header::CONTENT_TYPE, request::Parts},
};
use futures::{StreamExt, TryStreamExt, stream};
use multer::{Constraints, Field, Multipart, SizeLimit};
use oxrdf::GraphName;
use shoal_cluster::{
    Failure, FailureKind,
    write::{Staging, WriteOptions},
};
use shoal_formats::{Declared, Dropped, Format, media_type_of_upload, tables::Load};
use shoal_model::BatchBuilder;

use super::{StoreService, address::PathGraph};
use crate::{
    http::{request, request::Parameters},
    ingest::{Content, Document, Ingest, ReaderThreads, Target, declared_by},
};

const MAX_SCOPE_LENGTH: usize = 64;

pub struct Upload<'a> {
    head: &'a Parts,
    parameters: &'a Parameters,
    body: BodyDataStream,
    limit: u64,
    threads: ReaderThreads,
    /// A scope for blank node labels that no other request has.
    fresh_scope: String,
    /// The graph that the request's path names, if it does.
    pub path_graph: Option<PathGraph>,
    pub dropped: Dropped,
}

impl<'a> Upload<'a> {
    pub(super) fn new(
        service: &StoreService,
        head: &'a Parts,
        parameters: &'a Parameters,
        body: Body,
    ) -> Self {
        let (body, limit) = (body.into_data_stream(), service.config.max_request_bytes);
        let threads = service.threads.clone();
        let fresh_scope = service.writes.new_blank_scope();
        Self {
            head,
            parameters,
            body,
            limit,
            threads,
            fresh_scope,
            path_graph: None,
            dropped: Dropped::default(),
        }
    }

    pub fn write_options(&self) -> WriteOptions<'_> {
        WriteOptions { count: self.parameters.has("count"), new_graph_url: self.new_url() }
    }

    /// The URL of the graph that its path names, if that graph is yet to be made.
    pub(super) fn new_url(&self) -> Option<&str> {
        self.path_graph
            .as_ref()
            .filter(|path_graph| !path_graph.exists)
            .map(|path_graph| path_graph.url.as_str())
    }

    /// Adds its statements to one graph or, with `None`, each to its own.
    pub async fn read(
        &mut self,
        batch: &mut BatchBuilder,
        graph: Option<&GraphName>,
        staging: Option<&mut Staging>,
    ) -> Result<(), Failure> {
        let (media_type, scope) = (request::media_type(&self.head.headers)?, self.blank_scope()?);
        let url = self.path_graph.as_ref().map(|path_graph| path_graph.url.clone());
        let given_base = self.parameters.get("base")?;
        // A table's vertices have the same names wherever it is sent.
        let is_table = |media_type: &str| Format::from_media_type(media_type).is_some_and(Format::is_table);
        let base = |media_type: &str| given_base.or(url.as_deref().filter(|_| !is_table(media_type)));
        let target = graph.map_or(Target::Dataset, Target::Graph);
        let threads = self.threads.clone();
        let nonce = if self.parameters.has("scope") { self.fresh_scope.clone() } else { String::new() };
        let mut ingest =
            Ingest { batch, target, limit: self.limit, staging, threads: &threads, nonce: &nonce };
        let header = self.head.headers.get(CONTENT_TYPE);
        if media_type != "multipart/form-data" {
            ingest.batch.set_blank_scope(scope);
            let document = Document {
                media_type: &media_type,
                base: base(&media_type),
                declared: declared_by(header),
                content: self.content(),
            };
            self.dropped = ingest.read(document).await?;
            return Ok(());
        }

        let header = header.and_then(|value| value.to_str().ok());
        let boundary = multer::parse_boundary(header.unwrap_or_default()).map_err(bad_form)?;
        // What lies between the documents is held in memory, so a form as a whole needs a bound.
        let bound = Constraints::new().size_limit(SizeLimit::new().whole_stream(self.limit));
        let mut form = Multipart::with_constraints(self.content(), boundary, bound);
        let (load, mut dropped) = (Load::default(), Dropped::default());
        while let Some(part) = form.next_field().await.map_err(bad_form)? {
            ingest.batch.set_blank_scope(format!("{scope}-{}", part.index()));
            let (media_type, name) =
                (media_type_of(&part), part.file_name().or(part.name()).unwrap_or_default().to_owned());
            let context = Some(load.add_file(name.clone(), None));
            let document = Document {
                media_type: &media_type,
                base: base(&media_type),
                declared: Declared { context, ..declared_by(part.headers().get(CONTENT_TYPE)) },
                content: part.map_err(bad_form).boxed(),
            };
            let in_part = |Failure { kind, message }| kind.because(format!("{name}: {message}"));
            dropped.merge(ingest.read(document).await.map_err(in_part)?);
        }
        drop(form);
        self.dropped = dropped;
        Ok(())
    }

    /// Data that is sent where none is taken must not be lost in silence.
    pub async fn expect_nothing(&mut self) -> Result<(), Failure> {
        match request::fill(&mut self.body, &mut Vec::new(), 1).await? {
            true => Ok(()),
            false => Err(FailureKind::BadRequest
                .because("this request takes no body: POST the data to the staging first")),
        }
    }

    pub async fn discard(mut self) {
        request::discard(&mut self.body).await;
    }

    fn content(&mut self) -> Content<'_> {
        let chunks = stream::try_unfold(&mut self.body, async |body| {
            let mut chunk = Vec::new();
            let ended = request::fill(body, &mut chunk, 1).await?;
            Ok((!ended).then(|| (chunk.into(), body)))
        });
        chunks.fuse().boxed()
    }

    fn blank_scope(&self) -> Result<String, Failure> {
        let Some(scope) = self.parameters.get("scope")? else { return Ok(self.fresh_scope.clone()) };
        if (1..=MAX_SCOPE_LENGTH).contains(&scope.len()) && scope.bytes().all(|b| b.is_ascii_alphanumeric()) {
            return Ok(scope.to_owned());
        }
        Err(FailureKind::BadRequest
            .because(format!("scope has to be 1 to {MAX_SCOPE_LENGTH} letters and digits")))
    }
}

fn media_type_of(part: &Field<'_>) -> String {
    let given = part.content_type().map_or("", |given| given.essence_str());
    media_type_of_upload(given, part.file_name().unwrap_or_default()).to_owned()
}

fn bad_form(error: multer::Error) -> Failure {
    match error {
        multer::Error::StreamSizeExceeded { limit } => Failure::too_large(limit),
        multer::Error::StreamReadFailed(cause) => FailureKind::BadRequest.because(cause),
        error => FailureKind::BadRequest.because(format!("the multipart body cannot be read: {error}")),
    }
}
