//! Where white space and comments may be written without becoming part of a text.

use super::StreamOutput;
use crate::alphabet::Kind;
use crate::interpret::tape::Markup;
use crate::stream::Writer;
use crate::vpa::Runtime;

impl StreamOutput<'_> {
    /// Whether white space between two tags here would be no part of any text.
    #[inline]
    fn takes_space(&mut self) -> bool {
        !self.in_text && self.depth > 0 && self.runtime.as_ref().is_none_or(|runtime| !runtime.admits_text())
    }

    /// Whether a line break here would be no part of the text of the open element, wherever that has its text.
    pub(super) fn takes_break(&mut self) -> bool {
        let takes_space = self.takes_space();
        let Some(runtime) = self.runtime.as_mut().filter(|_| takes_space) else { return takes_space };
        let (frame, generation) = runtime.frame_id();
        self.mixed.resize(self.mixed.len().max(frame + 1), None);
        self.mixed[frame].take_if(|(known, _)| *known != generation);
        let may_hold_text = || (generation, runtime.may_hold(|pattern| pattern.admits(Kind::Text)));
        !self.mixed[frame].get_or_insert_with(may_hold_text).1
    }

    /// Writes what stood before a tag in its input.
    pub(super) fn carry<'m>(&mut self, space: &str, markup: impl Markup<'m>, before: Kind) {
        let (takes_space, takes_break) = (self.takes_space(), self.indents && self.takes_break());
        let Writer::Xml(xml) = &mut self.writer else { return };
        if before == Kind::End && xml.is_in_tag() && self.runtime.as_mut().is_some_and(Runtime::must_be_empty) {
            return;
        }
        let mut done = 0;
        for (offset, markup) in markup.map(|it| (it.0, Some(it.1))).chain([(space.len(), None)]) {
            if takes_space && !xml.is_indenting() && offset > done {
                xml.space(&mut self.buffer, &space[done..offset]);
            }
            done = offset;
            if let Some(markup) = markup {
                if takes_break {
                    xml.indent(&mut self.buffer, Kind::Start);
                }
                xml.markup(&mut self.buffer, markup);
            }
        }
    }

    /// As [`Self::carry`] decides for white space before a tag, which may be the end of an element with no content.
    #[inline]
    pub fn carries_space(&mut self, is_bare_end: bool) -> bool {
        self.takes_space() && !(is_bare_end && self.runtime.as_mut().is_some_and(Runtime::must_be_empty))
    }
}
