//! The links of libstdc++'s `std::list`. A node starts with its next and its previous node.

use crate::call::peek;
use crate::libraries::{Frame, Model};

const NEXT: usize = 0;
const PREVIOUS: usize = 8;

pub const MODELS: &[(&str, Model)] = &[
    ("_ZNSt8__detail15_List_node_base7_M_hookEPS0_", hook),
    ("_ZNSt8__detail15_List_node_base9_M_unhookEv", |it| {
        relink(it, it.first())
    }),
    (
        "_ZNSt8__detail15_List_node_base11_M_transferEPS0_S1_",
        transfer,
    ),
    ("_ZNSt8__detail15_List_node_base4swapERS0_S1_", swap),
    ("_ZNSt8__detail15_List_node_base10_M_reverseEv", reverse),
];

fn follow(frame: &Frame, link: usize) -> usize {
    frame.read(link, 8);
    // SAFETY: the library is about to follow this same link.
    unsafe { peek(link) }
}

/// Something else will come before this node.
fn cut_before(frame: &Frame, node: usize) {
    frame.write(follow(frame, node + PREVIOUS) + NEXT, 8);
    frame.write(node + PREVIOUS, 8);
}

/// The node's neighbours will point elsewhere.
fn relink(frame: &Frame, node: usize) {
    let [next, previous] = [NEXT, PREVIOUS].map(|link| follow(frame, node + link));
    frame.write(next + PREVIOUS, 8);
    frame.write(previous + NEXT, 8);
}

fn hook(frame: &mut Frame) {
    frame.write(frame.first(), 16);
    cut_before(frame, frame.arguments[1]);
}

fn transfer(frame: &mut Frame) {
    let [place, first, last, ..] = frame.arguments;
    if place != last {
        for node in [place, first, last] {
            cut_before(frame, node);
        }
    }
}

fn swap(frame: &mut Frame) {
    let heads = [frame.first(), frame.arguments[1]];
    if heads.map(|head| follow(frame, head + NEXT)) != heads {
        for head in heads {
            relink(frame, head);
            frame.write(head, 16);
        }
    }
}

fn reverse(frame: &mut Frame) {
    let mut node = frame.first();
    loop {
        let next = follow(frame, node + NEXT);
        frame.write(node, 16);
        node = next;
        if node == frame.first() {
            return;
        }
    }
}
