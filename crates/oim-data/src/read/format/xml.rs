//! XML as a stream of elements. Nothing is fetched, and no entity is expanded but XML's own five.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::error::Fault;
use crate::read::container::Text;

/// The name of the outermost element, if the text is XML or HTML.
pub(super) fn root(start: &str) -> Option<String> {
    let mut reader = Reader::from_str(start.trim_start());
    let mut declared = false;
    loop {
        match reader.read_event().ok()? {
            Event::Decl(_) | Event::DocType(_) => declared = true,
            Event::Comment(_) | Event::PI(_) => {}
            Event::Text(text) if text.xml10_content().trim().is_empty() => {}
            Event::Start(tag) | Event::Empty(tag) => {
                // An id may look like a tag, as in RDF's triples.
                let name = tag.local_name().into_inner().to_lowercase();
                return (declared || ["graphml", "gexf", "html"].contains(&name.as_str())).then_some(name);
            }
            _ => return None,
        }
    }
}

/// A start tag.
pub(super) struct Tag<'t> {
    start: &'t BytesStart<'t>,
    pub line: u32,
}

impl Tag<'_> {
    pub fn name(&self) -> &str {
        self.start.local_name().into_inner()
    }

    pub fn get(&self, attribute: &str) -> Result<Option<String>, Fault> {
        let found = self.start.try_get_attribute(attribute).map_err(|error| malformed(self.line, error))?;
        let value = found.map(|found| found.normalized_value(XmlVersion::Implicit1_0)).transpose();
        Ok(value.map_err(|error| malformed(self.line, error))?.map(Into::into))
    }

    pub fn require(&self, attribute: &str) -> Result<String, Fault> {
        let found = self.get(attribute)?.filter(|value| !value.trim().is_empty());
        found.ok_or_else(|| Fault::at(self.line, format!("this <{}> has no {attribute}", self.name())))
    }
}

pub(super) trait Handler {
    fn open(&mut self, tag: &Tag) -> Result<(), Fault>;
    /// `text` is what stands between the last tag and this end tag.
    fn close(&mut self, name: &str, text: &str) -> Result<(), Fault>;
}

fn malformed(line: u32, cause: impl std::fmt::Display) -> Fault {
    Fault::at(line, format!("the XML is malformed ({cause})"))
}

pub(super) fn walk(text: &mut Text, handler: &mut impl Handler) -> Result<(), Fault> {
    let mut reader = Reader::from_reader(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut content, mut depth) = (Vec::new(), String::new(), 0usize);
    loop {
        buffer.clear();
        let line = reader.get_ref().current_line();
        let event = reader.read_event_into(&mut buffer).map_err(|error| match error {
            quick_xml::Error::Io(error) => {
                match error.get_ref().and_then(|inner| inner.downcast_ref::<Fault>()) {
                    Some(fault) => fault.clone(),
                    None => Fault::damaged(error),
                }
            }
            other => malformed(line, other),
        })?;
        match event {
            Event::Start(start) => {
                depth += 1;
                content.clear();
                handler.open(&Tag { start: &start, line })?;
            }
            Event::End(end) => {
                depth = depth.saturating_sub(1);
                handler.close(end.local_name().into_inner(), &content)?;
                content.clear();
            }
            Event::Text(text) => content.push_str(&text.xml10_content()),
            Event::CData(text) => content.push_str(&text.xml10_content()),
            Event::GeneralRef(name) => {
                let reference = format!("&{};", name.xml10_content());
                content.push_str(
                    &quick_xml::escape::unescape(&reference).map_err(|error| malformed(line, error))?,
                );
            }
            Event::DocType(text) if text.xml10_content().contains("<!ENTITY") => {
                return Err(Fault::at(
                    line,
                    "it defines entities, which are never expanded; save it without them",
                ));
            }
            Event::Eof if depth > 0 => {
                return Err(Fault::at(line, "it ends inside an element; it may be cut short"));
            }
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}
