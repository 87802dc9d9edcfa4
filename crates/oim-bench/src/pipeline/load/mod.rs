//! From resolved settings to a problem: a network, with the users' opinions of one or more items.

pub mod acceptance;
pub mod activity;
pub mod conditions;
pub mod constraints;
pub mod data;
pub mod influence;
pub mod items;
pub mod network;
pub mod opinions;
pub mod outlook;
pub mod people;
pub mod problem;
pub mod recommender;
pub mod subject;
pub mod tables;
pub mod uptake;
pub mod verdict;
pub mod waves;
pub mod weights;
pub mod word_of_mouth;
