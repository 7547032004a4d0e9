//! Chooses line breaks, after Oppen's "Prettyprinting" (1980), in linear time.
//!
//! A group stays on one line if it fits, together with what follows it up to the next possible break, and holds no
//! forced break. Otherwise each of its own breaks is taken, and the groups inside it choose for themselves.

const WIDTH: usize = 100;

#[derive(Clone, Copy)]
pub enum Piece<'a> {
    Text(&'a str),
    /// The first text if the group is on one line, else the second.
    Either(&'static str, &'static str),
    /// Takes no room: a comment does not push code onto other lines. A forced break must follow.
    Comment(&'a str),
    /// A possible break, or else this text.
    Break(&'static str),
    Newline,
    Open,
    Close,
    Indent,
    Dedent,
}

fn width(text: &str) -> usize {
    text.chars().count()
}

/// For each `Open`, the room that its group needs to stay on one line.
fn measure(pieces: &[Piece]) -> Vec<usize> {
    let mut needs = vec![0; pieces.len()];
    let (mut open, mut total, mut newlines, mut until_break) = (Vec::new(), 0, 0, 0);
    for (index, piece) in pieces.iter().enumerate().rev() {
        match *piece {
            Piece::Text(text) => (total, until_break) = (total + width(text), until_break + width(text)),
            Piece::Either(flat, broken) => (total, until_break) = (total + flat.len(), until_break + broken.len()),
            Piece::Break(flat) => (total, until_break) = (total + flat.len(), 0),
            Piece::Newline => (newlines, until_break) = (newlines + 1, 0),
            Piece::Close => open.push((total, newlines, until_break)),
            Piece::Open => {
                let (total_after, newlines_after, tail) = open.pop().expect("every group is closed");
                needs[index] = if newlines > newlines_after { usize::MAX } else { total - total_after + tail };
            }
            Piece::Comment(_) | Piece::Indent | Piece::Dedent => {}
        }
    }
    needs
}

pub fn render(pieces: &[Piece]) -> String {
    let needs = measure(pieces);
    let mut text = String::new();
    // `flat` counts the open groups that are on one line. Indentation is written with a line's first text.
    let (mut flat, mut level, mut column) = (0, 0, None);
    for (piece, need) in pieces.iter().zip(needs) {
        let written = match *piece {
            Piece::Text(written) | Piece::Comment(written) => written,
            Piece::Either(written, _) | Piece::Break(written) if flat > 0 => written,
            Piece::Either(_, written) => written,
            Piece::Break(_) | Piece::Newline => {
                text.push('\n');
                column = None;
                continue;
            }
            Piece::Open | Piece::Close | Piece::Indent | Piece::Dedent => {
                match piece {
                    Piece::Open if flat > 0 || need <= WIDTH.saturating_sub(column.unwrap_or(2 * level)) => flat += 1,
                    Piece::Close if flat > 0 => flat -= 1,
                    Piece::Indent => level += 1,
                    Piece::Dedent => level -= 1,
                    _ => {}
                }
                continue;
            }
        };
        if !written.is_empty() {
            let column = column.get_or_insert_with(|| {
                text.extend(std::iter::repeat_n("  ", level));
                2 * level
            });
            *column += width(written);
            text.push_str(written);
        }
    }
    text
}
