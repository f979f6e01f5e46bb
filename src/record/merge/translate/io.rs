//! Descriptors: each is a byte of memory that opening and closing write, and the end of a channel.

use super::Translator;
use super::memory::block;
use crate::record::merge::output::At;
use crate::record::merge::stream::Event;
use crate::record::protocol::wire::{DESCRIPTOR_BYTES, Kind};
use crate::trace::recorded::{self, Class, Object};

impl Translator {
    pub(super) fn descriptor(&mut self, event: Event, mut at: At, instrumented: bool) {
        let (descriptor, channel) = (event.argument as u32, event.address);
        let (known, address) = (
            self.descriptors.channel(descriptor),
            DESCRIPTOR_BYTES + u64::from(descriptor),
        );
        // A descriptor with another channel than before was opened unseen.
        if event.kind == Kind::Open || channel != 0 && known != Some(channel) {
            let name = format!("file descriptor {descriptor}");
            self.out.block(
                &Object {
                    name,
                    ..block(Class::Other, 0, 1)
                },
                address,
            );
            self.descriptors.assign(descriptor, channel);
            if event.kind != Kind::Open {
                self.descriptors.doubt_generation(channel);
            }
        } else if known.is_none() {
            return;
        }
        if event.kind == Kind::Close {
            self.descriptors.assign(descriptor, 0);
            at = self.within(at, "close");
        }
        if self.counts(event, at, instrumented) {
            let kind = match event.kind {
                Kind::Use => recorded::Kind::Read,
                _ => recorded::Kind::Write,
            };
            self.access(at, kind, address, 1);
        }
    }

    pub(super) fn channel(&mut self, event: Event, at: At) {
        let (descriptors, out, address) = (&mut self.descriptors, &mut self.out, event.address);
        let [high, low] = [(event.argument >> 32) as u32, event.argument as u32];
        match event.kind {
            Kind::Send => descriptors.send(out, at, low, address),
            Kind::Receive => descriptors.receive(out, at, low, address),
            Kind::Ready => descriptors.ready(out, at, low, address),
            Kind::Own => descriptors.own(low, address),
            Kind::Duplicate => descriptors.duplicate(address as u32, low),
            Kind::Link => descriptors.link(address, event.argument),
            Kind::Generation => descriptors.set_generation(address, event.argument),
            Kind::Watch => descriptors.watch(out, at, [high, low], address),
            Kind::Unwatch => descriptors.unwatch([high, low]),
            Kind::Notified => descriptors.notified(out, at, high, address, low != 0),
            _ => {}
        }
    }
}
