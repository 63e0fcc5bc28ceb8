//! Rows and columns that sum up a table, and are no part of its matrix.
//!
//! None is ever dropped, since a matrix may have such a row too. It raises a doubt, which refuses
//! the file unless the key's shape needs that row.

use super::layout::{Body, alike};
use crate::message::excerpt;
use crate::{Doubt, Matrix};

/// What spreadsheets and data frames call such a row, in lower case, between commas.
const LABELS: &str = "total,totals,grand total,subtotal,sum,sums,all,mean,average,σ,∑,\
    summe,gesamt,gesamtsumme,gesamtergebnis,ergebnis,mittelwert,somme,total général,moyenne,\
    suma,total general,promedio,soma,total geral,totale,somma,totaal,som,summa,totalt,i alt,\
    yhteensä,razem,celkem,összesen,toplam,σύνολο,итого,итог,всего,сумма,разом,合计,总计,合計,總計,합계";

/// How a row of totals gave itself away.
enum Evidence<'a> {
    Label(&'a str),
    Sums,
}

pub(super) fn doubt(body: &Body, matrix: &Matrix) -> Option<Doubt> {
    let row = find(matrix, &body.labels);
    let column = find(&matrix.transpose(), &body.headings);
    let cell = |row: usize, column: usize| {
        format!("line {}, column {}", body.rows[row].line, body.left + column + 1)
    };
    let (cell, side, evidence) = match (&row, &column) {
        (Some((row, evidence)), _) => (cell(*row, 0), "row", evidence),
        (_, Some((column, evidence))) => (cell(0, *column), "column", evidence),
        (None, None) => return None,
    };
    let why = match evidence {
        Evidence::Label(label) => format!(
            "{cell} starts a {side} called `{}`, which could hold totals. Remove it, or rename it if it is part of the matrix",
            excerpt(label)
        ),
        Evidence::Sums => format!(
            "{cell} starts a {side} that is the sum of the others, so it could hold totals. Remove it, or write the matrix in brackets, as in [1 2; 3 4], if it is part of it"
        ),
    };
    let without_row = row.map(|(row, _)| matrix.clone().remove_row(row));
    let without_column = column.iter().flat_map(|(column, _)| {
        without_row.iter().chain([matrix]).map(|rest| rest.clone().remove_column(*column))
    });
    let readings = without_column.chain(without_row.clone()).collect();
    Some(Doubt { readings, lossy: true, why })
}

/// The row that looks like totals. `labels` has one for each row, or none.
fn find<'a>(matrix: &Matrix, labels: &[&'a str]) -> Option<(usize, Evidence<'a>)> {
    let last = matrix.nrows().checked_sub(1).filter(|last| *last > 0)?;
    if let Some(row) = labels.iter().rposition(|label| is_total(label)) {
        return Some((row, Evidence::Label(labels[row])));
    }
    let addends = |column| matrix.view((0, column), (last, 1));
    let columns = 0..matrix.ncols();
    let sums_up = columns.clone().all(|column| {
        let error = addends(column).sum() - matrix[(last, column)];
        error.abs() <= 1e-6 * addends(column).abs().sum()
    });
    // Zeros and small whole numbers often add up by chance, as in the denominator 1, -1, 0.
    let telling = |least: usize| {
        let enough = |column: &usize| {
            matrix[(last, *column)] != 0.0
                && addends(*column).iter().filter(|entry| **entry != 0.0).count() >= least
        };
        columns.clone().filter(enough).count()
    };
    let unlikely = match labels {
        [.., before, label] if alike(before, label) => false,
        // Perhaps a total in a language that is not listed.
        [.., label] if label.len() >= 4 => telling(2) >= 1,
        _ => telling(2) >= 2 || telling(3) >= 1 && matrix.iter().any(|entry| entry.fract() != 0.0),
    };
    (sums_up && unlikely).then_some((last, Evidence::Sums))
}

fn is_total(label: &str) -> bool {
    let label = excerpt(label.trim_end_matches([':', '.', '=', ' '])).to_lowercase();
    LABELS.split(',').any(|known| known == label)
}
