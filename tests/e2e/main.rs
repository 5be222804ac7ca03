//! End-to-end tests, which run the real executable, Clang and build systems. They form one binary, to link once.

mod support;

mod baseline;
mod bisect;
mod build_systems;
mod cache;
mod cases;
mod check;
mod cmake;
mod configuration;
mod database;
mod differential;
mod explain;
mod failures;
mod farm;
mod fix;
mod formats;
mod gcc;
mod incremental;
mod install;
mod kinds;
mod limits;
mod link;
mod memory;
mod models;
mod oracle;
mod plain;
mod plugin;
mod properties;
mod reading;
mod reorder;
mod rules;
mod scan;
mod scope;
mod stored;
