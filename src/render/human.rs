//! The `human` format. ariadne draws the labels under one line at a time, so that a line of a source, a window
//! on a very long line and an excerpt of a streamed document all fit in the same frame.

use std::ops::Range;

use ariadne::{Color, Config, Fmt, Label, Report, ReportKind, Source};

use super::locate::{Located, Location};
use super::{harmless, severity_word};
use crate::diagnostic::{Code, Diagnostic, Severity};

/// The most characters of a line that are shown, and how many of them come before the place in a longer one.
const WINDOW: usize = 140;
const LEAD: usize = 40;
/// The most characters of a counterexample that are shown.
const LONGEST_COUNTEREXAMPLE: usize = 2000;

struct Mark<'a> {
    location: &'a Location<'a>,
    message: &'a str,
    color: Color,
}

struct Panel {
    text: String,
    /// The width of the widest line number.
    gutter: usize,
    color: bool,
    open: bool,
}

pub fn render(diagnostic: &Diagnostic, located: &Located, color: bool) -> String {
    let accent = match diagnostic.severity {
        Severity::Error => Color::Red,
        Severity::Warning => Color::Yellow,
        Severity::Note => Color::Cyan,
    };
    let marks = marks(located, accent);
    let last_line = marks.iter().filter_map(|mark| mark.location.range.as_ref()).map(|range| range.start.line).max();
    let mut frame = Panel { text: String::new(), gutter: last_line.unwrap_or(0).to_string().len(), color, open: false };
    let title = frame.paint(&format!("{}[{}]", severity_word(diagnostic.severity), diagnostic.code), accent);
    let message: Vec<_> = diagnostic.message.lines().map(harmless).collect();
    frame.text = format!("{title}: {}\n", message.join("\n  "));

    let mut files = indexmap::IndexMap::<&str, Vec<&Mark>>::new();
    for mark in &marks {
        // A file that cannot be written has no line to show, and the message names it.
        let needs_no_frame = diagnostic.code == Code::UnwritableFile && mark.message.is_empty();
        match mark.location.file {
            Some(file) if !needs_no_frame => files.entry(file).or_default().push(mark),
            _ => {}
        }
    }
    for (file, marks) in files {
        frame.file(file, marks);
    }
    for mark in marks.iter().filter(|mark| mark.location.file.is_none() && !mark.message.is_empty()) {
        frame.remark("Note", mark.message);
    }
    if let Some(counterexample) = &diagnostic.counterexample {
        frame.remark("Fails on", &abridged(counterexample));
    }
    for note in &diagnostic.notes {
        frame.remark("Note", note);
    }
    if let Some(help) = &diagnostic.help {
        frame.remark("Help", help);
    }
    if frame.open {
        frame.text += &format!("{}╯\n", "─".repeat(frame.gutter + 2));
    }
    frame.text
}

/// The diagnostic's own place comes first, under the label that it has, if any.
fn marks<'a>(located: &'a Located, accent: Color) -> Vec<Mark<'a>> {
    let (own, related): (Vec<_>, Vec<_>) = located.labels.iter().partition(|label| label.0 == located.primary);
    let mut marks: Vec<_> = own.iter().map(|(location, message)| Mark { location, message, color: accent }).collect();
    if marks.is_empty() {
        marks.push(Mark { location: &located.primary, message: "", color: accent });
    }
    marks.extend(related.iter().map(|(location, message)| Mark { location, message, color: Color::Blue }));
    marks
}

fn abridged(counterexample: &str) -> String {
    match counterexample.trim_end().char_indices().nth(LONGEST_COUNTEREXAMPLE) {
        Some((cut, _)) => format!("{}… ({} bytes in all)", &counterexample[..cut], counterexample.len()),
        None if counterexample.trim().is_empty() => "(the empty input)".to_owned(),
        None => counterexample.trim_end().to_owned(),
    }
}

impl Panel {
    fn paint(&self, text: &str, color: Color) -> String {
        text.fg(Some(color).filter(|_| self.color)).to_string()
    }

    fn row(&mut self, number: &str, content: &str) {
        let bar = if self.open { "│" } else { "=" };
        self.text += format!(" {number:>0$} {bar} {content}", self.gutter).trim_end();
        self.text.push('\n');
    }

    fn remark(&mut self, title: &str, text: &str) {
        let mut lead = format!("{}:", self.paint(title, Color::Green));
        for line in text.lines() {
            self.row("", &format!("{lead} {}", harmless(line)));
            lead = " ".repeat(title.len() + 1);
        }
    }

    fn file(&mut self, name: &str, mut marks: Vec<&Mark>) {
        let start = |mark: &Mark| mark.location.range.as_ref().map(|range| range.start);
        let point = start(marks[0]).map(|point| format!(":{}:{}", point.line, point.column)).unwrap_or_default();
        let corner = if self.open { '├' } else { '╭' };
        self.text += &format!("{}{corner}─[ {}{point} ]\n", " ".repeat(self.gutter + 2), harmless(name));
        self.open = true;
        marks.sort_by_key(|mark| start(mark));
        let number = |mark: &Mark| start(mark).map(|point| point.line);
        for marks in marks.chunk_by(|a, b| number(a) == number(b) && a.location.line == b.location.line) {
            let number = number(marks[0]).map(|line| line.to_string()).unwrap_or_default();
            match marks[0].location.line {
                Some(line) => self.line(&number, line, marks),
                None => {
                    for mark in marks.iter().filter(|mark| !mark.message.is_empty()) {
                        self.row(&number, &harmless(mark.message));
                    }
                }
            }
        }
    }

    /// Shows a line with its marks, through as many windows as they need.
    fn line(&mut self, number: &str, line: &str, mut marks: &[&Mark]) {
        let column = |offset: usize| line[..offset].chars().count();
        let length = column(line.len());
        while let Some(first) = marks.first() {
            let start = column(first.location.highlight.start).saturating_sub(LEAD).min(length.saturating_sub(WINDOW));
            let end = length.min(start + WINDOW);
            let inside = |mark: &&&Mark| end == length || column(mark.location.highlight.start) < end;
            let (shown, rest) = marks.split_at(marks.iter().take_while(inside).count());
            let (before, after) = (if start > 0 { "…" } else { "" }, if end < length { "…" } else { "" });
            let window: String = line.chars().skip(start).take(end - start).collect();
            let shift = |offset: usize| column(offset).clamp(start, end) - start + before.chars().count();
            let labels = shown.iter().map(|mark| {
                let from = shift(mark.location.highlight.start);
                (from..shift(mark.location.highlight.end).max(from + 1), *mark)
            });
            // The last space gives a mark at the end of the line something to stand under.
            self.draw(number, &format!("{before}{}{after} ", harmless(&window)), labels.collect());
            marks = rest;
        }
    }

    fn draw(&mut self, number: &str, line: &str, labels: Vec<(Range<usize>, &Mark)>) {
        let bare = labels.iter().all(|(_, mark)| mark.message.is_empty());
        let mut report = Report::build(ReportKind::Error, 0..0).with_config(Config::new().with_color(self.color));
        for (range, mark) in labels {
            let message = if mark.message.is_empty() { "here".to_owned() } else { harmless(mark.message) };
            let order = -(range.start as i32);
            report.add_label(Label::new(range).with_message(message).with_color(mark.color).with_order(order));
        }
        let mut drawn = Vec::new();
        report.finish().write(Source::from(line), &mut drawn).expect("a vector takes every write");
        let drawn = String::from_utf8_lossy(&drawn);
        // ariadne's own margin ends in a bar and a space, and its first such row is blank.
        let mut rows =
            drawn.lines().filter_map(|row| row.split_once('│')).skip(1).map(|(_, row)| row.replacen(' ', "", 1));
        self.row(number, &rows.next().unwrap_or_default());
        if bare {
            self.row("", &rows.next().unwrap_or_default().replace('┬', "─"));
        } else {
            rows.for_each(|row| self.row("", &row));
        }
    }
}
