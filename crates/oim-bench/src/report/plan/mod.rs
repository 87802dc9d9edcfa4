//! A plan as files and as a page.

mod files;
mod page;
