//! YAML as a stream of events, from the very parser that serde_yaml uses. serde_yaml itself reads
//! a whole document before it says anything, which is too late to refuse one that is too large.

use std::ffi::CStr;
use std::marker::PhantomData;
use std::mem::MaybeUninit;

pub enum EventKind {
    /// `is_plain` if it has no quotes, and so may be a number.
    Scalar {
        text: String,
        is_plain: bool,
    },
    /// With the name of its anchor.
    Alias(String),
    ListStart,
    MappingStart,
    /// Of a list or a mapping.
    End,
    /// The start or end of a document.
    Other,
}

pub struct YamlEvent {
    pub kind: EventKind,
    pub anchor: Option<String>,
    pub tag: Option<String>,
    /// Counted from 1.
    pub line: u64,
    /// The offset of the byte after it.
    pub end: usize,
}

/// The events of a text, up to its end or its first syntax error.
pub struct Events<'a> {
    /// Initialised, and boxed because it points at itself.
    parser: *mut unsafe_libyaml::yaml_parser_t,
    is_finished: bool,
    text: PhantomData<&'a str>,
}

impl<'a> Events<'a> {
    pub fn new(text: &'a str) -> Self {
        let parser = Box::into_raw(Box::<unsafe_libyaml::yaml_parser_t>::new_uninit()).cast();
        // SAFETY: `parser` points at room for a parser, which the first call fills; it cannot fail,
        // as this port aborts when out of memory. The text outlives `Self`.
        unsafe {
            _ = unsafe_libyaml::yaml_parser_initialize(parser);
            unsafe_libyaml::yaml_parser_set_encoding(parser, unsafe_libyaml::YAML_UTF8_ENCODING);
            unsafe_libyaml::yaml_parser_set_input_string(parser, text.as_ptr(), text.len() as u64);
        }
        Self { parser, is_finished: false, text: PhantomData }
    }
}

impl Drop for Events<'_> {
    fn drop(&mut self) {
        // SAFETY: `new` boxed and initialised the parser, and nothing else frees it.
        unsafe {
            unsafe_libyaml::yaml_parser_delete(self.parser);
            drop(Box::from_raw(self.parser.cast::<MaybeUninit<unsafe_libyaml::yaml_parser_t>>()));
        }
    }
}

impl Iterator for Events<'_> {
    type Item = YamlEvent;

    fn next(&mut self) -> Option<YamlEvent> {
        let mut raw = MaybeUninit::<unsafe_libyaml::yaml_event_t>::uninit();
        // SAFETY: the parser is initialised, and is not called again after its end or an error. On
        // success it has filled `raw`, which is copied before it is deleted.
        let event = unsafe {
            if self.is_finished
                || unsafe_libyaml::yaml_parser_parse(self.parser, raw.as_mut_ptr()).fail
            {
                None
            } else {
                let event = copy(raw.assume_init_ref());
                unsafe_libyaml::yaml_event_delete(raw.as_mut_ptr());
                event
            }
        };
        self.is_finished = event.is_none();
        event
    }
}

/// `None` at the end of the text.
///
/// # Safety
/// `raw` must be as the parser filled it.
unsafe fn copy(raw: &unsafe_libyaml::yaml_event_t) -> Option<YamlEvent> {
    // SAFETY: the type says which member of the union is set. Anchors and tags are null or end in
    // a zero, and a scalar has its length beside it.
    let (kind, anchor, tag) = unsafe {
        let name = |pointer: *mut u8| {
            (!pointer.is_null()).then(|| CStr::from_ptr(pointer.cast()).to_string_lossy().into())
        };
        match raw.type_ {
            unsafe_libyaml::YAML_STREAM_END_EVENT => return None,
            unsafe_libyaml::YAML_ALIAS_EVENT => {
                (EventKind::Alias(name(raw.data.alias.anchor)?), None, None)
            }
            unsafe_libyaml::YAML_SCALAR_EVENT => {
                let scalar = raw.data.scalar;
                let bytes = std::slice::from_raw_parts(scalar.value, scalar.length as usize);
                let text = String::from_utf8_lossy(bytes).into();
                let is_plain = scalar.style == unsafe_libyaml::YAML_PLAIN_SCALAR_STYLE;
                (EventKind::Scalar { text, is_plain }, name(scalar.anchor), name(scalar.tag))
            }
            unsafe_libyaml::YAML_SEQUENCE_START_EVENT => {
                let start = raw.data.sequence_start;
                (EventKind::ListStart, name(start.anchor), name(start.tag))
            }
            unsafe_libyaml::YAML_MAPPING_START_EVENT => {
                let start = raw.data.mapping_start;
                (EventKind::MappingStart, name(start.anchor), name(start.tag))
            }
            unsafe_libyaml::YAML_SEQUENCE_END_EVENT | unsafe_libyaml::YAML_MAPPING_END_EVENT => {
                (EventKind::End, None, None)
            }
            _ => (EventKind::Other, None, None),
        }
    };
    Some(YamlEvent {
        kind,
        anchor,
        tag,
        line: raw.start_mark.line + 1,
        end: raw.end_mark.index as usize,
    })
}
