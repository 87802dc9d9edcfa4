//! GML, the Graph Modelling Language: nested lists of keys and values. Nodes go by their labels.

use std::io::BufRead;

use super::declared::{Declared, marks_second_kind};
use crate::error::{Fault, quoted};
use crate::read::container::Text;
use crate::read::intake::Intake;
use crate::read::typed::{Cell, number};

const MAX_TOKEN: usize = 1 << 20;

pub(super) fn is_one(start: &str) -> bool {
    let is_preamble =
        |line: &str| line.is_empty() || ["#", "Creator", "Version"].iter().any(|word| line.starts_with(word));
    let mut lines = start.lines().map(str::trim).skip_while(|line| is_preamble(line));
    lines.next().and_then(|line| line.strip_prefix("graph")).is_some_and(|rest| {
        let opening = if rest.is_empty() { lines.next().unwrap_or_default() } else { rest.trim_start() };
        opening.starts_with('[')
    })
}

pub(super) fn read(text: &mut Text, intake: &mut Intake) -> Result<(), Fault> {
    let (mut tokens, mut graph) = (Tokens(text), Declared::new(intake, "GML")?);
    let mut graphs = 0;
    while let Some(key) = tokens.next()? {
        match (key, tokens.require()?) {
            (Token::Word(key), Token::Open) if key == "graph" && graphs == 0 => {
                read_graph(&mut tokens, &mut graph)?;
                graphs += 1;
            }
            (Token::Word(_), Token::Word(_)) => {}
            (Token::Word(key), Token::Open) if key != "graph" => tokens.skip_list()?,
            _ => return Err(tokens.fault("expected one graph, and nothing after it")),
        }
    }
    graph.finish(true)
}

fn read_graph(tokens: &mut Tokens, graph: &mut Declared) -> Result<(), Fault> {
    let (mut directed, mut edges, mut chosen) = (false, 0, None::<String>);
    // GML does not declare attributes, so each new one may be the edges' number.
    let mut attributes: Vec<String> = Vec::new();
    while let Some((key, value)) = tokens.entry()? {
        let line = tokens.0.current_line();
        match (key.as_str(), value) {
            ("directed", Some(value)) if edges > 0 && directed != (value == "1") => {
                return Err(tokens.fault("`directed` must come before the edges"));
            }
            ("directed", Some(value)) => directed = value == "1",
            ("node", None) => {
                let node = tokens.flat_list()?;
                let id = value_of(&node, "id").ok_or_else(|| Fault::at(line, "this node has no id"))?;
                let second_kind = node.iter().any(|(key, value)| marks_second_kind(key, value));
                graph.node(id, value_of(&node, "label").or(value_of(&node, "name")), second_kind);
            }
            ("edge", None) => {
                let edge = tokens.flat_list()?;
                let is_new = |(key, value): &&(String, String)| {
                    !["source", "target"].contains(&key.as_str())
                        && number(value).is_some()
                        && !attributes.contains(key)
                };
                let new: Vec<String> = edge.iter().filter(is_new).map(|(key, _)| key.clone()).collect();
                if chosen.is_none() && (edges == 0 || !new.is_empty()) {
                    chosen = graph.choose(&new, |_| true)?.map(|at| new[at].clone());
                    attributes.extend(new);
                }
                let cell = |key: &str| Cell::string(value_of(&edge, key).unwrap_or_default());
                graph.edge(
                    line,
                    [cell("source"), cell("target"), chosen.as_deref().map_or(Cell::Empty, cell)],
                    !directed,
                )?;
                edges += 1;
            }
            (_, None) => tokens.skip_list()?,
            (_, Some(_)) => {}
        }
    }
    Ok(())
}

fn value_of<'l>(list: &'l [(String, String)], key: &str) -> Option<&'l str> {
    list.iter().find(|entry| entry.0 == key).map(|entry| entry.1.as_str())
}

enum Token {
    Open,
    Close,
    /// A key, a number or a string.
    Word(String),
}

struct Tokens<'t, 'a>(&'t mut Text<'a>);

impl Tokens<'_, '_> {
    fn fault(&self, cause: &str) -> Fault {
        Fault::at(self.0.current_line(), cause)
    }

    /// Passes the bytes before the first one that `ends`, and returns them and that one.
    fn take_until(&mut self, ends: impl Fn(u8) -> bool) -> Result<(String, Option<u8>), Fault> {
        let mut taken = Vec::new();
        loop {
            let bytes = self.0.fill_buf()?;
            let length = bytes.iter().position(|&byte| ends(byte)).unwrap_or(bytes.len());
            let (end, at_end) = (bytes.get(length).copied(), bytes.is_empty());
            taken.extend_from_slice(&bytes[..length]);
            self.0.consume(length);
            if taken.len() > MAX_TOKEN {
                return Err(self.fault("a value is longer than the limit of 1 MiB"));
            }
            if end.is_some() || at_end {
                return Ok((String::from_utf8_lossy(&taken).into_owned(), end));
            }
        }
    }

    fn next(&mut self) -> Result<Option<Token>, Fault> {
        loop {
            let token = match self.take_until(|byte| !byte.is_ascii_whitespace())?.1 {
                None => return Ok(None),
                Some(b'#') => {
                    self.take_until(|byte| byte == b'\n' || byte == b'\r')?;
                    continue;
                }
                Some(b'[') => Token::Open,
                Some(b']') => Token::Close,
                Some(b'"') => {
                    let opened = self.fault("a quote is opened and never closed");
                    self.0.consume(1);
                    let (text, end) = self.take_until(|byte| byte == b'"')?;
                    end.ok_or(opened)?;
                    // GML writes quotes and other alphabets as HTML does, but a lone `&` is common too.
                    Token::Word(quick_xml::escape::unescape(&text).map_or_else(|_| text.clone(), Into::into))
                }
                Some(_) => {
                    let word =
                        self.take_until(|byte| byte.is_ascii_whitespace() || b"[]\"".contains(&byte))?.0;
                    return Ok(Some(Token::Word(word)));
                }
            };
            self.0.consume(1);
            return Ok(Some(token));
        }
    }

    fn require(&mut self) -> Result<Token, Fault> {
        self.next()?.ok_or_else(|| self.fault("it ends inside a list; it may be cut short"))
    }

    /// The next key of the open list, with its value unless that is a list. `None` closes the list.
    fn entry(&mut self) -> Result<Option<(String, Option<String>)>, Fault> {
        match self.require()? {
            Token::Close => Ok(None),
            Token::Word(key) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                match self.require()? {
                    Token::Word(value) => Ok(Some((key, Some(value)))),
                    Token::Open => Ok(Some((key, None))),
                    Token::Close => Err(self.fault(&format!("the key {} has no value", quoted(&key)))),
                }
            }
            _ => Err(self.fault("expected a key")),
        }
    }

    /// The rest of the open list, without the lists inside it.
    fn flat_list(&mut self) -> Result<Vec<(String, String)>, Fault> {
        let mut entries = Vec::new();
        while let Some((key, value)) = self.entry()? {
            match value {
                Some(value) => entries.push((key, value)),
                None => self.skip_list()?,
            }
        }
        Ok(entries)
    }

    fn skip_list(&mut self) -> Result<(), Fault> {
        let mut depth = 1u64;
        while depth > 0 {
            match self.require()? {
                Token::Open => depth += 1,
                Token::Close => depth -= 1,
                Token::Word(_) => {}
            }
        }
        Ok(())
    }
}
