//! `keys decrypt`: a transcript as tables.

use std::error::Error;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::Path;

use console::{escape_line, tell};

use crate::key_file;
use crate::replay::{Conversation, replay};
use crate::sites::SiteFolder;

pub fn decrypt(
    out: &mut impl Write,
    transcript: &Path,
    key: Option<&Path>,
    json: bool,
) -> Result<(), Box<dyn Error>> {
    let named = |problem: &dyn std::fmt::Display| format!("{}: {problem}", transcript.display());
    let site = key.filter(|key| key.is_dir()).map(SiteFolder::load).transpose()?;
    let keys = key.filter(|_| site.is_none()).map(key_file::load).transpose()?.unwrap_or_default();
    let file = File::open(transcript).map_err(|error| named(&error))?;
    let replay =
        replay(BufReader::new(file), &keys, site.as_ref()).map_err(|error| named(&error))?;
    if let Some(reason) = &replay.cut_short {
        tell(&format!("warning: {}; all before it is shown\n", named(reason)));
    }
    if replay.unreadable_frames > 0 {
        let count = replay.unreadable_frames;
        tell(&format!("warning: {count} frames held no valid message and are left out\n"));
    }
    let conversations = &replay.conversations;
    match key {
        _ if conversations.is_empty() => {
            tell(&format!("note: {}\n", named(&"no plant has connected yet")));
        }
        Some(key) if !conversations.iter().any(|conversation| conversation.true_key) => {
            let problem = format!(
                "no key in {} belongs to it; each run has keys of its own, so give the file that --save-key wrote during this one, or a site's folder from its seal",
                key.display()
            );
            return Err(named(&problem).into());
        }
        Some(_) => {}
        None => tell("note: without --key, this is what anyone but the plant can make of it\n"),
    }
    let mut out = BufWriter::new(out);
    if json {
        #[derive(serde::Serialize)]
        struct Document<'a> {
            connections: &'a [Conversation],
        }
        serde_json::to_writer(&mut out, &Document { connections: conversations })
            .map_err(io::Error::from)?;
        writeln!(out)?;
    } else {
        conversations.iter().try_for_each(|conversation| table(&mut out, conversation))?;
    }
    Ok(out.flush()?)
}

fn table(out: &mut impl Write, conversation: &Conversation) -> io::Result<()> {
    let Conversation { connection, variant, scheme, request_names, reply_names, .. } = conversation;
    let key = match &conversation.site {
        _ if conversation.true_key => "its own key",
        Some(_) => "another key, which gives noise",
        None => "a fresh key, which gives noise",
    };
    let site = conversation.site.as_ref().map_or(String::new(), |site| format!(", site {site}"));
    let variant = escape_line(variant);
    writeln!(out, "# connection {connection}{site}: {variant} on {scheme}, under {key}")?;
    let header = format!("step,{}", [&request_names[..], reply_names].concat().join(","));
    writeln!(out, "{}", escape_line(&header))?;
    for step in &conversation.steps {
        write!(out, "{}", step.step)?;
        step.request.iter().chain(&step.reply).try_for_each(|value| write!(out, ",{value:?}"))?;
        writeln!(out, "{}", ",".repeat(reply_names.len() - step.reply.len()))?;
    }
    Ok(())
}
