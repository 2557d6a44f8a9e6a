//! Who is in a department, and how they are linked. Links are indexes into the department's lists.

use std::ops::Range;

use rand::{RngExt, SeedableRng};

use crate::generate::random::Random;

pub const VOCABULARY: &str = "http://example.org/campus#";
pub const DEPARTMENTS_PER_UNIVERSITY: u64 = 16;
/// How often a student picks a course of their own group rather than any in the department.
const OWN_GROUP_COURSE: f64 = 0.95;

/// The seed and the size, which together determine the whole graph.
#[derive(Clone, Copy)]
pub struct GraphSpec {
    pub seed: u64,
    pub universities: u64,
}

/// What a stream of random numbers is for. Each pair of a purpose and a number has its own stream.
#[derive(Clone, Copy)]
pub enum Purpose {
    Department,
    HotSpots,
    Workload,
}

impl GraphSpec {
    pub fn departments(self) -> u64 {
        self.universities * DEPARTMENTS_PER_UNIVERSITY
    }

    pub fn random(self, purpose: Purpose, number: u64) -> Random {
        let mix = |state: u64, part: u64| Random::seed_from_u64(state).random::<u64>() ^ part;
        Random::seed_from_u64(mix(mix(self.seed, purpose as u64), number))
    }
}

#[derive(Default)]
pub struct Department {
    pub number: u64,
    pub groups: Vec<Group>,
    pub professors: Vec<Professor>,
    pub courses: Vec<Course>,
    pub students: Vec<Student>,
    pub papers: Vec<Paper>,
}

/// A research group: a few professors, the courses they teach and the students around them.
pub struct Group {
    pub professors: Range<usize>,
    courses: Range<usize>,
}

pub struct Professor {
    pub group: usize,
    pub doctorate_from: u64,
}

pub struct Course {
    pub teacher: usize,
    pub credits: u8,
}

pub struct Student {
    pub courses: Vec<usize>,
    /// Only graduate students have an advisor.
    pub advisor: Option<usize>,
    pub first_year: u16,
}

pub struct Paper {
    pub professor: usize,
    pub students: Vec<usize>,
    pub year: u16,
}

impl Department {
    pub fn generate(spec: GraphSpec, number: u64) -> Self {
        let random = &mut spec.random(Purpose::Department, number);
        let mut department = Self { number, ..Self::default() };
        for _ in 0..random.random_range(6..=9) {
            department.add_group(spec, random);
        }
        for group in 0..department.groups.len() {
            for _ in 0..random.random_range(30..=50) {
                department.add_student(group, random);
            }
        }
        for professor in 0..department.professors.len() {
            department.add_papers(professor, random);
        }
        department
    }

    fn add_group(&mut self, spec: GraphSpec, random: &mut Random) {
        let (first_professor, first_course) = (self.professors.len(), self.courses.len());
        for _ in 0..random.random_range(3..=5) {
            let teacher = self.professors.len();
            let doctorate_from = random.random_range(0..spec.universities);
            self.professors.push(Professor { group: self.groups.len(), doctorate_from });
            for _ in 0..random.random_range(2..=3) {
                self.courses.push(Course { teacher, credits: random.random_range(2..=10) });
            }
        }
        let (professors, courses) =
            (first_professor..self.professors.len(), first_course..self.courses.len());
        self.groups.push(Group { professors, courses });
    }

    fn add_student(&mut self, group: usize, random: &mut Random) {
        let group = &self.groups[group];
        let mut courses: Vec<_> = (0..random.random_range(2..=4))
            .map(|_| {
                let own = random.random_bool(OWN_GROUP_COURSE);
                random.random_range(if own { group.courses.clone() } else { 0..self.courses.len() })
            })
            .collect();
        courses.sort_unstable();
        courses.dedup();
        let advisor = random.random_bool(0.3).then(|| random.random_range(group.professors.clone()));
        self.students.push(Student { courses, advisor, first_year: random.random_range(2015..=2025) });
    }

    fn add_papers(&mut self, professor: usize, random: &mut Random) {
        let advisees: Vec<_> = self.advisees(professor).collect();
        for _ in 0..random.random_range(3..=10) {
            let students = advisees.iter().copied().filter(|_| random.random_bool(0.3)).collect();
            self.papers.push(Paper { professor, students, year: random.random_range(2000..=2025) });
        }
    }

    pub fn advisees(&self, professor: usize) -> impl Iterator<Item = usize> {
        (0..self.students.len()).filter(move |student| self.students[*student].advisor == Some(professor))
    }

    pub fn university(&self) -> u64 {
        self.number / DEPARTMENTS_PER_UNIVERSITY
    }

    /// The department's IRI, in angle brackets.
    pub fn iri(&self) -> String {
        format!("<{}>", self.path())
    }

    /// The IRI of one of the department's groups, people, courses or papers, in angle brackets.
    pub fn member(&self, kind: &str, index: usize) -> String {
        format!("<{}/{kind}{index}>", self.path())
    }

    fn path(&self) -> String {
        let within = self.number % DEPARTMENTS_PER_UNIVERSITY;
        format!("http://example.org/university{}/department{within}", self.university())
    }
}

pub fn university_iri(university: u64) -> String {
    format!("<http://example.org/university{university}>")
}
