mod control;
mod predict;
mod source;
mod trace;
mod workers;
mod workspace;
