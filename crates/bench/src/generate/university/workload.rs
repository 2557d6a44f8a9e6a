//! Skewed workloads of short traversals, each with the number of rows that answers it.

use std::io::{self, Write};

use rand::RngExt;

use super::department::{Department, GraphSpec, Purpose, VOCABULARY};
use crate::{
    generate::random::{HOT_SHARE, Random, skewed_index},
    workload::Entry,
};

const DEPARTMENTS_PER_HOT_SPOT: u64 = 4;

/// The departments that get most of one workload's queries.
pub struct HotSpot {
    number: u64,
    pub departments: Vec<u64>,
}

/// Chooses `count` hot spots that share no department. There must be at least that many departments.
pub fn hot_spots(spec: GraphSpec, count: u64) -> Vec<HotSpot> {
    let size = DEPARTMENTS_PER_HOT_SPOT.min(spec.departments() / count);
    let mut random = spec.random(Purpose::HotSpots, 0);
    let mut chosen = Vec::new();
    while (chosen.len() as u64) < count * size {
        let department = random.random_range(0..spec.departments());
        if !chosen.contains(&department) {
            chosen.push(department);
        }
    }
    let spots = (0..).zip(chosen.chunks(size as usize));
    spots.map(|(number, departments)| HotSpot { number, departments: departments.to_vec() }).collect()
}

pub fn write(spec: GraphSpec, hot_spot: &HotSpot, queries: u64, out: &mut impl Write) -> io::Result<()> {
    let random = &mut spec.random(Purpose::Workload, hot_spot.number);
    let hot: Vec<_> = hot_spot.departments.iter().map(|number| Department::generate(spec, *number)).collect();
    for _ in 0..queries {
        let department = if random.random_bool(HOT_SHARE) {
            &hot[random.random_range(0..hot.len())]
        } else {
            &Department::generate(spec, random.random_range(0..spec.departments()))
        };
        let template = &TEMPLATES[random.random_range(0..TEMPLATES.len())];
        serde_json::to_writer(&mut *out, &template.instance(department, random))?;
        writeln!(out)?;
    }
    Ok(())
}

#[derive(Clone, Copy)]
enum Start {
    Student,
    Professor,
    Course,
    Group,
}

struct Template {
    name: &'static str,
    start: Start,
    /// `@` stands for the vertex that the query starts from.
    pattern: &'static str,
    rows: fn(&Department, usize) -> usize,
}

impl Template {
    fn instance(&self, department: &Department, random: &mut Random) -> Entry {
        let (kind, candidates) = match self.start {
            Start::Student => ("student", department.students.len()),
            Start::Professor => ("professor", department.professors.len()),
            Start::Course => ("course", department.courses.len()),
            Start::Group => ("group", department.groups.len()),
        };
        let start = skewed_index(candidates, random);
        let pattern = self.pattern.replace('@', &department.member(kind, start));
        Entry {
            template: self.name.to_owned(),
            query: Some(format!("PREFIX : <{VOCABULARY}> SELECT * WHERE {{ {pattern} }}")),
            traverse: None,
            rows: Some((self.rows)(department, start) as u64),
        }
    }
}

const TEMPLATES: [Template; 8] = [
    Template {
        name: "timetable",
        start: Start::Student,
        pattern: "@ :takes ?course . ?course :name ?name ; :credits ?credits",
        rows: courses_taken,
    },
    Template {
        name: "teachers",
        start: Start::Student,
        pattern: "@ :takes ?course . ?teacher :teaches ?course ; :email ?email",
        rows: courses_taken,
    },
    Template {
        name: "groups",
        start: Start::Student,
        pattern: "@ :takes ?course . ?teacher :teaches ?course ; :worksIn ?group . ?group :name ?name",
        rows: courses_taken,
    },
    Template {
        name: "roster",
        start: Start::Course,
        pattern: "?student :takes @ ; :name ?name",
        rows: |department, course| {
            department.students.iter().filter(|student| student.courses.contains(&course)).count()
        },
    },
    Template {
        name: "staff",
        start: Start::Group,
        pattern: "?professor :worksIn @ ; :name ?name ; :email ?email",
        rows: |department, group| department.groups[group].professors.len(),
    },
    Template {
        name: "taught",
        start: Start::Professor,
        pattern: "@ :teaches ?course . ?student :takes ?course ; :email ?email",
        rows: |department, professor| {
            let taken = department.students.iter().flat_map(|student| &student.courses);
            taken.filter(|course| department.courses[**course].teacher == professor).count()
        },
    },
    Template {
        name: "advisees",
        start: Start::Professor,
        pattern: "?student :advisor @ ; :takes ?course . ?course :name ?name",
        rows: |department, professor| {
            department.advisees(professor).map(|student| courses_taken(department, student)).sum()
        },
    },
    Template {
        name: "coauthors",
        start: Start::Professor,
        pattern: "?paper :author @ , ?author . ?author :name ?name",
        rows: |department, professor| {
            let papers = department.papers.iter().filter(|paper| paper.professor == professor);
            papers.map(|paper| 1 + paper.students.len()).sum()
        },
    },
];

fn courses_taken(department: &Department, student: usize) -> usize {
    department.students[student].courses.len()
}
