//! Validates one document on several threads. A piece counts only if nothing in it is wrong.

use super::ids::Ids;
use super::{Validator, Watcher};
use crate::alphabet::Kind;
use crate::stream::{Desk, Piece, Schedule, XmlReader};

/// Reads a piece with a fork, and gives each token to `take`, which says whether it is in order.
fn read_piece(fork: &mut XmlReader, piece: &mut Piece, mut take: impl FnMut(&mut XmlReader, Kind) -> bool) -> bool {
    let (end, begun) = (piece.end(), fork.begin_piece(piece));
    let mut is_at_end = false;
    while !is_at_end && fork.advance(&mut || ()).is_ok_and(|kind| kind != Kind::Eof && take(fork, kind)) {
        is_at_end = fork.progress() == end && fork.is_after_sibling();
    }
    fork.end_piece(piece, begun) && is_at_end
}

pub(super) fn share_reading(reader: &mut XmlReader, schedule: &mut Schedule) {
    let work = |mut fork: XmlReader, desk: Desk<()>| {
        desk.serve(|piece| read_piece(&mut fork, piece, |_, _| true).then_some(()));
    };
    schedule.share(reader, work, |()| true);
}

impl Validator {
    pub(super) fn share(&mut self, reader: &mut XmlReader, schedule: &mut Schedule) {
        let Validator { schema, runtime, watcher, .. } = self;
        let Some(depth) = watcher.as_ref().map_or(Some(0), Watcher::resting_depth) else {
            return schedule.put_off(reader);
        };
        let work = |mut fork: XmlReader, desk: Desk<Ids>| {
            let mut own = Validator::on(schema.clone(), runtime.clone());
            own.watcher.iter_mut().for_each(|watcher| watcher.rest_at(depth));
            let standing = own.runtime.standing();
            desk.serve(|piece| {
                let mut is_first_child = false;
                let take = |fork: &mut XmlReader, kind| {
                    own.take(fork, kind, &mut is_first_child).is_ok() && own.faults.is_empty()
                };
                (read_piece(&mut fork, piece, take) && own.runtime.standing() == standing).then_some(())?;
                own.watcher.as_mut().map_or(Some(Ids::default()), |watcher| watcher.take_ids(depth))
            });
        };
        let commit = |ids: Ids| {
            let Some(watcher) = watcher else { return true };
            let is_unique = watcher.ids.can_join(&ids);
            if is_unique {
                watcher.ids.join(ids);
            }
            is_unique
        };
        schedule.share(reader, work, commit);
    }
}
