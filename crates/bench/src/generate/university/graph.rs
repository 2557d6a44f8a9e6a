//! Writes the generated graph as N-Triples.

use std::{
    fmt::Display,
    io::{self, Write},
};

use oxrdf::vocab::{rdf, xsd};

use super::department::{Department, GraphSpec, VOCABULARY, university_iri};

/// Writes every triple once, and returns their number.
pub fn write(spec: GraphSpec, out: &mut impl Write) -> io::Result<u64> {
    let mut graph = Graph { out, subject: String::new(), triples: 0 };
    for university in 0..spec.universities {
        graph.describe(university_iri(university), "University", university)?;
    }
    for number in 0..spec.departments() {
        let department = Department::generate(spec, number);
        graph.write_staff(&department)?;
        graph.write_students(&department)?;
        graph.write_papers(&department)?;
    }
    Ok(graph.triples)
}

struct Graph<W> {
    out: W,
    subject: String,
    triples: u64,
}

impl<W: Write> Graph<W> {
    fn write_staff(&mut self, department: &Department) -> io::Result<()> {
        self.describe(department.iri(), "Department", department.number)?;
        self.add("partOf", university_iri(department.university()))?;
        for index in 0..department.groups.len() {
            self.describe(department.member("group", index), "Group", index)?;
            self.add("partOf", department.iri())?;
        }
        for (index, professor) in department.professors.iter().enumerate() {
            self.describe(department.member("professor", index), "Professor", index)?;
            self.add("email", format_args!("\"professor{index}@d{}.example.org\"", department.number))?;
            self.add("worksIn", department.member("group", professor.group))?;
            self.add("doctorateFrom", university_iri(professor.doctorate_from))?;
            for (course, _) in
                department.courses.iter().enumerate().filter(|(_, course)| course.teacher == index)
            {
                self.add("teaches", department.member("course", course))?;
            }
        }
        for (index, course) in department.courses.iter().enumerate() {
            self.describe(department.member("course", index), "Course", index)?;
            self.add_integer("credits", course.credits.into())?;
        }
        Ok(())
    }

    fn write_students(&mut self, department: &Department) -> io::Result<()> {
        for (index, student) in department.students.iter().enumerate() {
            let class = if student.advisor.is_some() { "Graduate" } else { "Undergraduate" };
            self.describe(department.member("student", index), class, index)?;
            self.add("email", format_args!("\"student{index}@d{}.example.org\"", department.number))?;
            self.add("studiesIn", department.iri())?;
            self.add_integer("firstYear", student.first_year)?;
            for course in &student.courses {
                self.add("takes", department.member("course", *course))?;
            }
            if let Some(advisor) = student.advisor {
                self.add("advisor", department.member("professor", advisor))?;
            }
        }
        Ok(())
    }

    fn write_papers(&mut self, department: &Department) -> io::Result<()> {
        for (index, paper) in department.papers.iter().enumerate() {
            self.describe(department.member("paper", index), "Paper", index)?;
            self.add_integer("year", paper.year)?;
            self.add("author", department.member("professor", paper.professor))?;
            for student in &paper.students {
                self.add("author", department.member("student", *student))?;
            }
        }
        Ok(())
    }

    /// Gives `subject` a type and a name, and makes it the subject of the triples that follow.
    fn describe(&mut self, subject: String, class: &str, number: impl Display) -> io::Result<()> {
        self.subject = subject;
        self.triples += 1;
        writeln!(self.out, "{} {} <{VOCABULARY}{class}> .", self.subject, rdf::TYPE)?;
        self.add("name", format_args!("\"{class} {number}\""))
    }

    fn add_integer(&mut self, property: &str, value: u16) -> io::Result<()> {
        self.add(property, format_args!("\"{value}\"^^{}", xsd::INTEGER))
    }

    fn add(&mut self, property: &str, object: impl Display) -> io::Result<()> {
        self.triples += 1;
        writeln!(self.out, "{} <{VOCABULARY}{property}> {object} .", self.subject)
    }
}
