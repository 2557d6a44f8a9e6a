//! ID spaces for vertex files whose header names none.
//!
//! An edge header such as `Person.id|Place.id` says that each label counts its ids apart, while the
//! vertex files just say `id`. A load therefore reads its edge groups first.

use crate::tables::{
    FileContext, Options,
    error::excerpt,
    schema::{
        column::{Column, Role, position, space_name},
        dialect::Dialect,
    },
};

/// Records the spaces of an edge group's ends, or gives a vertex file the space that its label stands for.
pub fn assign(
    columns: &mut [Column],
    dialect: Dialect,
    context: &FileContext,
    options: &Options,
) -> Result<(), String> {
    if position(columns, Role::Source).is_some() {
        let ends = columns.iter().filter(|column| matches!(column.role, Role::Source | Role::Target));
        if options.id_spaces == Some(true) && ends.clone().any(|end| end.space.is_none()) {
            return Err(
                "with --id-spaces yes these edges would reach no vertex, since their ends name no label; \
                        write the header as :START_ID(Person),:END_ID(Film) or as Person.id,Film.id"
                    .into(),
            );
        }
        if context.group.is_some() {
            ends.for_each(|end| context.add_end_space(end.space.clone()));
        }
        return Ok(());
    }
    let id = columns.iter_mut().find(|column| column.role == Role::Id && column.space.is_none());
    let Some(id) = id.filter(|_| options.id_spaces != Some(false)) else { return Ok(()) };
    let (ends, labels) = (context.end_spaces(), context.labels());
    let used_by_edges =
        |label: &String| ends.iter().flatten().find(|space| space.to_lowercase() == label.to_lowercase());
    id.space = labels.iter().find_map(used_by_edges).cloned();
    if id.space.is_some() {
        return Ok(());
    }
    if options.id_spaces == Some(true) {
        id.space = labels.first().map(|label| space_name(label, options.keep_case));
    } else if dialect == Dialect::Plain && !ends.is_empty() && !ends.contains(&None) {
        let spaces: Vec<_> = ends.iter().flatten().map(|space| excerpt(space)).collect();
        return Err(format!(
            "no edge would reach these vertices, since the edges' ids are in the spaces {}; \
             give one of them as the label in --nodes LABEL=FILE, or give --id-spaces yes or no",
            spaces.join(", ")
        ));
    }
    Ok(())
}
