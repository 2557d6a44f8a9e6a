//! What the pods log, which rare paths they take, and whether any of their tasks panics.

use std::{
    cell::Cell,
    collections::{BTreeMap, VecDeque},
    fmt::{Debug, Write},
    sync::{Arc, Once},
};

use parking_lot::Mutex;
use shoal_runtime::MARK_TARGET;
use tokio::time::Instant;
use tracing::{Event, Level, Subscriber, field::Field, subscriber::DefaultGuard};
use tracing_subscriber::{
    Layer,
    filter::Targets,
    layer::{Context, SubscriberExt},
};

const LINES_KEPT: usize = 200;

thread_local! {
    /// Tokio catches the panic of a task, so the test would not otherwise hear of it.
    static PANICS: Cell<usize> = const { Cell::new(0) };
}

#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// The last lines that were logged, with their simulated time.
    pub lines: VecDeque<String>,
    pub errors: Vec<String>,
    /// How often each path that `mark!` names was taken.
    pub marks: BTreeMap<String, usize>,
}

/// Records this thread's events until it is dropped.
pub struct Tracer {
    trace: Arc<Mutex<Trace>>,
    panics_before: usize,
    _subscriber: DefaultGuard,
}

impl Tracer {
    pub fn start() -> Self {
        static COUNT_PANICS: Once = Once::new();
        COUNT_PANICS.call_once(|| {
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                PANICS.set(PANICS.get() + 1);
                report(panic);
            }));
        });
        let trace = Arc::<Mutex<Trace>>::default();
        let wanted = Targets::new().with_target("shoal", Level::INFO).with_target(MARK_TARGET, Level::TRACE);
        let subscriber = tracing_subscriber::registry()
            .with(Recording { trace: trace.clone(), began: Instant::now() })
            .with(wanted);
        Self { trace, panics_before: PANICS.get(), _subscriber: tracing::subscriber::set_default(subscriber) }
    }

    pub fn trace(&self) -> Trace {
        self.trace.lock().clone()
    }

    pub fn panics(&self) -> usize {
        PANICS.get() - self.panics_before
    }
}

struct Recording {
    trace: Arc<Mutex<Trace>>,
    began: Instant,
}

impl<S: Subscriber> Layer<S> for Recording {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |field: &Field, value: &dyn Debug| match field.name() {
            "message" => write!(text, "{value:?}").unwrap(),
            name => write!(text, " {name}={value:?}").unwrap(),
        });
        let (mut trace, level) = (self.trace.lock(), event.metadata().level());
        if event.metadata().target() == MARK_TARGET {
            *trace.marks.entry(text).or_default() += 1;
            return;
        }
        let line = format!("{:9.3} {level} {text}", self.began.elapsed().as_secs_f64());
        if *level == Level::ERROR {
            trace.errors.push(line.clone());
        }
        if trace.lines.len() == LINES_KEPT {
            trace.lines.pop_front();
        }
        trace.lines.push_back(line);
    }
}
