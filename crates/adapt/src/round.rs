//! One round after another: observe, verify, propose, judge. In between, plans are carried out.

use std::time::Duration;

use chrono::Utc;
use shoal_api::plan::{Action, Plan, PlanState};
use shoal_planners::{
    Workload,
    judge::{Judge, Objection},
};
use tokio::{
    sync::watch,
    time::{Instant, sleep, sleep_until},
};

use crate::{
    AdaptationSpec, Mode, Report, SpecError,
    hearing::Hearing,
    plans::{Archive, Book, Dossier, Review, Steward},
    proposers::{self, Idea, Lane, Proposal, Scene},
    seat::Seat,
    shards::{Shards, Survey},
    state::{Obstacle, State},
    study::Study,
    topology::Topology,
    windows::Timetable,
};

/// How long a user's decision waits at most to be noticed, however long the interval.
const ATTEND_EVERY: Duration = Duration::from_secs(1);
/// The judge listens for so many new queries, but for no longer than an interval or this.
const JUDGED_QUERIES: u64 = 400;
const LONGEST_HEARING: Duration = Duration::from_secs(30);
const LOOKS: u32 = 8;
/// How many times as long it listens for a weighty proposal.
const WEIGHTY: u32 = 5;
/// A fiftieth.
const MUCH_OF_THE_GRAPH: u64 = 50;
const LANES: [Lane; 2] = [Lane::Placement, Lane::Replicas];

pub(crate) struct Rounds {
    shards: Shards,
    report: watch::Sender<Report>,
    mode: Mode,
    interval: Duration,
    timetable: Timetable,
    judge: Option<Judge>,
    study: Study,
    seats: Vec<Seat>,
    book: Book,
    steward: Steward,
    review: Review,
    /// What has been taken from the shards since the last round, which the planners have yet to see.
    unseen: Workload,
    /// The last round's workload, unless a plan has changed the cluster since.
    recent: Workload,
    /// What the last round came to, for when no plan is open.
    verdict: State,
}

/// What the planners have said in one round.
#[derive(Default)]
struct Round {
    /// Each with the index of the seat that it came from.
    proposals: Vec<(usize, Proposal)>,
    reasons: Vec<String>,
    /// What goes on in the background.
    work: Option<String>,
}

impl Rounds {
    pub fn new(
        spec: &AdaptationSpec,
        shards: Shards,
        archive: Archive,
        topology: Topology,
        report: watch::Sender<Report>,
    ) -> Result<Self, SpecError> {
        let seats: Vec<_> = proposers::for_spec(spec)?.into_iter().map(Seat::new).collect();
        let verdict = if seats.is_empty() { State::Disabled } else { State::Idle };
        Report::announce(&report, &verdict);
        Ok(Self {
            mode: spec.mode,
            interval: spec.interval()?,
            timetable: spec.timetable()?,
            judge: spec.judge.then(|| spec.judge()),
            study: Study::new(topology, seats.iter().any(|seat| seat.proposer.planner().reads_the_graph())),
            seats,
            book: Book::new(archive, report.clone()),
            steward: Steward::new(spec, shards.clone(), report.clone())?,
            review: Review::new(spec, shards.clone())?,
            unseen: Workload::default(),
            recent: Workload::default(),
            verdict,
            shards,
            report,
        })
    }

    pub async fn run(mut self) {
        let runs = self.mode != Mode::Disabled;
        if runs {
            // What the shards sampled while nobody was asking may be of any age.
            self.shards.observe().await;
        }
        let mut next_round = Instant::now() + self.interval;
        loop {
            if Instant::now() >= next_round {
                next_round = Instant::now() + self.interval;
                if runs {
                    self.verdict = self.round().await.unwrap_or_else(State::Paused);
                }
            }
            let attended = self.attend().await;
            if matches!(attended, Ok(true)) {
                // So that there are queries to verify the plan by.
                next_round = next_round.max(Instant::now() + self.interval / 4);
            }
            self.announce(attended.err());
            sleep_until(next_round.min(Instant::now() + ATTEND_EVERY)).await;
        }
    }

    fn announce(&self, obstacle: Option<Obstacle>) {
        let open = LANES.into_iter().find_map(|lane| self.book.open_in(lane));
        let closed = self.timetable.closed_at(Utc::now());
        let held = self.book.all(|plan| plan.state == PlanState::Applying).pop().map(|plan| plan.name);
        let state = match (&self.verdict, obstacle, open) {
            (_, _, Some(plan)) if self.mode == Mode::Disabled => &State::Held(plan.name.clone()),
            (State::Disabled | State::Paused(_), ..) => &self.verdict,
            (_, Some(obstacle), _) => &State::Paused(obstacle),
            _ if let Some(closed) = closed.filter(|_| open.is_none() || held.is_some()) => {
                &State::Closed(closed, held)
            }
            (_, None, None) => &self.verdict,
            (_, None, Some(plan)) => &State::Busy(plan.clone().into()),
        };
        Report::announce(&self.report, state);
    }

    async fn attend(&mut self) -> Result<bool, Obstacle> {
        let changed = self.steward.attend(&mut self.book, &self.recent).await;
        self.spread_news();
        if self.mode != Mode::Disabled && matches!(changed, Ok(true)) {
            // These ran partly before the change, so only the planners get them.
            self.unseen.extend(self.shards.observe().await);
            self.recent = Workload::default();
        }
        changed
    }

    fn spread_news(&mut self) {
        for plan in self.book.take_news() {
            if plan.action == Action::Move && matches!(plan.state, PlanState::Verifying | PlanState::Reverted)
            {
                self.study.bytes_moved += plan.bytes;
            }
            self.seats.iter_mut().for_each(|seat| seat.hear(&plan));
        }
    }

    async fn round(&mut self) -> Result<State, Obstacle> {
        let mut seen = std::mem::take(&mut self.unseen);
        self.recent = self.shards.observe().await;
        seen.extend(self.recent.clone());
        // Balance cannot be judged without every shard.
        let survey = self.shards.survey().await?;
        self.book.refresh().await?;
        self.review.round(&mut self.book, &self.recent).await?;
        self.spread_news();

        self.study.observe(&survey, &seen);
        let mut round = Round::default();
        self.collect_proposals(&survey, &seen, &mut round).await?;
        if !round.proposals.is_empty() {
            self.judge(&mut round).await?;
        }
        Ok(match round.work {
            _ if self.seats.is_empty() => State::Disabled,
            Some(work) => State::Planning(work),
            None if seen.is_empty() => State::Idle,
            None => State::Settled(round.reasons),
        })
    }

    async fn collect_proposals(
        &mut self,
        survey: &Survey,
        seen: &Workload,
        round: &mut Round,
    ) -> Result<(), Obstacle> {
        let (shards, report, now) = (&self.shards, &self.report, self.study.circumstances());
        let mut scene = Scene { shards, survey, report, is_being_partitioned: false, has_moves: false };
        let is_closed = self.timetable.closed_at(Utc::now()).is_some();
        for (index, seat) in self.seats.iter_mut().enumerate() {
            // Also outside the windows, since the workload that matters may run only then.
            seat.proposer.observe(scene, seen).await?;
            let planner = seat.proposer.planner();
            if is_closed {
                round.reasons.push(format!("{planner} waits for a round within a window"));
                continue;
            }
            let waits = |plan: &Plan| format!("waits for the round after {}", plan.name);
            if let Some(why) = seat.sits_out(&now).or(self.book.open_in(seat.proposer.lane()).map(waits)) {
                round.reasons.push(format!("{planner} {why}"));
                continue;
            }
            let started = Instant::now();
            let idea = seat.proposer.propose(scene, &mut self.study).await;
            seat.cost += started.elapsed().div_duration_f64(self.interval);
            match idea {
                Ok(Idea::Proposal(proposal)) => {
                    scene.has_moves |=
                        proposal.action == Action::Move && proposal.bytes > now.bytes / MUCH_OF_THE_GRAPH;
                    round.proposals.push((index, proposal));
                }
                Ok(Idea::Nothing(why)) => {
                    seat.cost = 0.0;
                    round.reasons.push(format!("{planner} {why}"));
                }
                Ok(Idea::Fruitless(why)) => {
                    seat.found_nothing(now.clone());
                    round.reasons.push(format!("{planner} {why}"));
                }
                Ok(Idea::Working(work)) => {
                    (seat.cost, scene.is_being_partitioned) = (seat.cost + 1.0, true);
                    round.work = Some(format!("{planner} {work}"));
                }
                // A planner that keeps failing must not hold up the others.
                Err(obstacle @ (Obstacle::Topology(_) | Obstacle::Metis(_) | Obstacle::Planner(_))) => {
                    shards.survey().await?;
                    tracing::warn!(%planner, "{obstacle}");
                    seat.found_nothing(now.clone());
                    round.reasons.push(format!("{planner} failed: {obstacle}"));
                }
                Err(obstacle) => return Err(obstacle),
            }
        }
        Ok(())
    }

    /// Makes a plan of the best proposal in each lane, as tried on queries that came after it.
    async fn judge(&mut self, round: &mut Round) -> Result<(), Obstacle> {
        let reads_the_graph = |(seat, _): &(usize, _)| self.seats[*seat].proposer.planner().reads_the_graph();
        self.listen(round.proposals.iter().any(reads_the_graph)).await;
        let hearing = Hearing::open(self.judge, &self.unseen, &self.shards, self.study.bytes).await?;
        let mut accepted = Vec::new();
        for (index, proposal) in round.proposals.drain(..) {
            let (seat, verdict) = (&mut self.seats[index], hearing.hear(&proposal));
            let why = match verdict {
                Ok(_) => "waits for the next round",
                Err(Objection::NoGain) => "has a proposal that would not help new queries",
                Err(Objection::Overload) => "has a proposal that would take a shard's load past maxImbalance",
            };
            let planner = seat.proposer.planner();
            tracing::debug!(%planner, ?verdict, "{}", proposal.reason);
            round.reasons.push(format!("{planner} {why}"));
            match verdict {
                Ok(merit) => accepted.push((index, proposal, merit)),
                Err(_) if self.unseen.is_empty() && proposal.gain_without_queries.is_none() => {}
                Err(Objection::Overload) if seat.proposer.tries_again_after_overload() => {}
                Err(_) => {
                    seat.proposer.dismissed();
                    seat.found_nothing(self.study.circumstances());
                }
            }
        }
        accepted.sort_by(|a, b| b.2.compare(&a.2));

        let state = if self.mode == Mode::Auto { PlanState::Applying } else { PlanState::Proposed };
        for (index, mut proposal, merit) in accepted {
            let seat = &mut self.seats[index];
            if self.book.open_in(seat.proposer.lane()).is_some() {
                seat.proposer.overtaken();
                seat.cost = 0.0;
                continue;
            }
            let dossier =
                Dossier { steps: std::mem::take(&mut proposal.steps), baseline: hearing.baseline() };
            seat.awaited =
                Some(self.book.add(seat.proposer.planner(), &proposal, merit.gain, state, &dossier).await?);
        }
        Ok(())
    }

    /// A proposal that changes much gets a longer hearing, since a short one may meet a lopsided part of the workload.
    async fn listen(&mut self, is_weighty: bool) {
        let (pause, times) =
            (self.interval.min(LONGEST_HEARING) / LOOKS, if is_weighty { WEIGHTY } else { 1 });
        for look in 1..=times * LOOKS {
            sleep(pause).await;
            self.unseen.extend(self.shards.observe().await);
            let queries = self.unseen.queries();
            if queries >= u64::from(times) * JUDGED_QUERIES
                || look >= LOOKS && (queries == 0 || pause * look >= LONGEST_HEARING)
            {
                break;
            }
        }
    }
}
