//! What each party to a sealed controller can see.

use super::html::{escape, paragraph, section};
use crate::run::summary::Summary;
use crate::units::bytes;

/// A table of the parties, if this run had all the sites.
pub fn parties(summary: &Summary) -> String {
    if summary.outline.sites.is_empty() {
        return String::new();
    }
    let row = |party: &str, cells: [&str; 3]| {
        let cells = cells.map(|cell| format!("<td class=\"words prose\">{cell}</td>")).concat();
        format!("<tr><th scope=\"row\">{party}</th>{cells}</tr>\n")
    };
    let sites = summary.outline.sites.iter().map(|site| {
        let hidden = if summary.outline.sites.len() > 1 {
            "the other sites' signals, and every gain"
        } else {
            "every gain"
        };
        row(&escape(&site.name), ["its own key, scales and limits", &site.in_words(), hidden])
    });
    let others = [
        row(
            "the cloud",
            [
                "encrypted gains, and no key",
                "dimensions and timing",
                "every signal, state and gain",
            ],
        ),
        row(
            "the designer",
            ["the model, and no key after sealing", "nothing of this run", "every signal"],
        ),
    ];
    let about = format!(
        "Each site had a key and a connection of its own; the busiest sent {} and received {} a step. The \
         other plots on this page put all their signals together, which only a simulation can do. A site can \
         still infer what its own signals imply, and all this holds only while the cloud shares nothing with a site.",
        bytes(summary.bytes_up),
        bytes(summary.bytes_down)
    );
    let heads = ["holds", "sees", "cannot read"]
        .map(|head| format!("<th class=\"words\">{head}</th>"))
        .concat();
    let table = format!(
        "<div class=\"table\"><table>\n<thead><tr><th>party</th>{heads}</tr></thead>\n<tbody>\n{}</tbody></table></div>\n",
        String::from_iter(sites.chain(others))
    );
    section("What each party can see", &(paragraph(&about) + &table))
}
