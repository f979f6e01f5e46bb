mod control;
mod predict;
mod report;
mod source;
mod trace;
mod workers;
mod workspace;
