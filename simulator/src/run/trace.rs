//! Writes the radios' trace as CSV.

use std::io::{self, BufWriter, Write};

use crate::medium::{Activity, Span};
use crate::world::World;

pub(super) struct TraceFile<W: Write>(BufWriter<W>);

impl<W: Write> TraceFile<W> {
    pub(super) fn begin(out: W, world: &mut World) -> io::Result<Self> {
        let mut out = BufWriter::new(out);
        writeln!(out, "start_us,end_us,node,state,from")?;
        world.start_trace();
        Ok(Self(out))
    }

    /// Writes what has ended since the last call.
    pub(super) fn catch_up(&mut self, world: &mut World) -> io::Result<()> {
        self.write(world, World::take_spans)
    }

    pub(super) fn finish(mut self, world: &mut World) -> io::Result<()> {
        self.write(world, World::end_trace)?;
        self.0.flush()
    }

    fn write(&mut self, world: &mut World, spans: fn(&mut World, usize) -> Vec<Span>) -> io::Result<()> {
        for station in 0..world.stations().len() {
            for Span { time, activity } in spans(world, station) {
                let id = |index: usize| world.stations()[index].place.id;
                write!(self.0, "{},{},{},", time.start, time.end, id(station))?;
                match activity {
                    Activity::Listen => writeln!(self.0, "listen,")?,
                    Activity::Send => writeln!(self.0, "send,")?,
                    Activity::Heard { from } => writeln!(self.0, "heard,{}", id(from))?,
                }
            }
        }
        Ok(())
    }
}
