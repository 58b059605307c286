//! Packets. No fuzzer could guess a seal, so these are sealed with the stations' key, as a stolen node would.

use aes::Aes128;
use catchment_protocol::{
    Attribute, Config, Destination, Frame, Identity, Instant, KeptRecord, NetworkKey, Node, NodeId, Partial, Position,
    Provision, Sink,
};
use ccm::{
    AeadInOut, Ccm, KeyInit,
    consts::{U8, U13},
};

use crate::input::Input;

const KEY: [u8; 16] = [7; 16];
const VERSION: u8 = 1;
const HEADER: usize = 9;
const TAG: usize = 8;

pub(crate) fn id(number: usize) -> NodeId {
    NodeId::new(number as u16).unwrap()
}

pub(crate) fn identity(number: usize, boot: u32, frame_counter: u32) -> Identity {
    let entropy = (u128::from(boot + 1) * 0x9E37_79B9_0000_0000_7F4A_7C15).to_le_bytes();
    Identity { id: id(number), key: NetworkKey::from_bytes(KEY), entropy, frame_counter }
}

pub(crate) fn new_node(identity: Identity, now: Instant) -> Node {
    let position = Position::from_metres(identity.id.get().into(), 0.0);
    let config = Config::new(identity).with_position(position).with_saved_records();
    Node::with_config(config, &Vec::from_iter(Attribute::well_known().take(2)), now).unwrap()
}

/// A packet in the clear.
#[derive(Clone)]
pub(crate) struct Packet {
    pub(crate) source: NodeId,
    pub(crate) destination: Destination,
    pub(crate) salt: u32,
    pub(crate) counter: u32,
    /// The count of broadcasts, then the messages.
    pub(crate) content: Vec<u8>,
}

impl Packet {
    pub(crate) fn open(frame: Frame<'_>) -> Self {
        let (header, sealed) = frame.payload.split_at(HEADER);
        let (content, tag) = sealed.split_last_chunk::<TAG>().unwrap();
        let [salt, counter] = [1, 5].map(|at| u32::from_le_bytes(*header[at..].first_chunk().unwrap()));
        let mut packet =
            Self { source: frame.source, destination: frame.destination, salt, counter, content: content.into() };
        let nonce = packet.nonce().into();
        cipher().decrypt_inout_detached(&nonce, &[], packet.content.as_mut_slice().into(), tag.into()).unwrap();
        packet
    }

    pub(crate) fn sealed(&self) -> Vec<u8> {
        let (nonce, mut content) = (self.nonce(), self.content.clone());
        let tag = cipher().encrypt_inout_detached(&nonce.into(), &[], content.as_mut_slice().into()).unwrap();
        [&nonce[nonce.len() - HEADER..], &content[..], &tag[..]].concat()
    }

    pub(crate) fn frame<'a>(&self, payload: &'a [u8]) -> Frame<'a> {
        Frame { source: self.source, destination: self.destination, payload }
    }

    pub(crate) fn nonce(&self) -> [u8; 13] {
        let addresses = [self.source.get(), self.destination.address()].map(u16::to_le_bytes).concat();
        [&addresses[..], &[VERSION], &self.salt.to_le_bytes(), &self.counter.to_le_bytes()].concat().try_into().unwrap()
    }
}

fn cipher() -> Ccm<Aes128, U8, U13> {
    Ccm::new(&KEY.into())
}

/// Messages of any kind, each with its true length, as many as the input asks for.
pub(crate) fn messages(input: &mut Input<'_>) -> Vec<u8> {
    let mut content = vec![input.byte()];
    for _ in 0..=input.index(3) {
        let (kind, body) = (input.byte(), input.bytes());
        content.extend([kind, body.len() as u8].iter().chain(body));
    }
    content
}

/// A real packet's content with a few bytes changed: plausible enough to reach what lies behind the checks.
pub(crate) fn altered(mut content: Vec<u8>, input: &mut Input<'_>) -> Vec<u8> {
    for _ in 0..input.index(6) {
        let place = input.index(content.len());
        content[place] = input.byte();
    }
    content
}

/// One packet for a new node and a new sink. What the sink delivers must survive the journal.
pub fn packet(bytes: &[u8]) {
    let now = Instant::from_millis(0);
    let (mut node, mut sink) = (new_node(identity(0, 0, 0), now), Sink::new(identity(0, 0, 0), now));
    let mut input = Input(bytes);
    let destination = input.pick(&[Destination::Node(id(0)), Destination::Broadcast]);
    let content = if input.flag() { input.0.into() } else { messages(&mut input) };
    let packet = Packet { source: id(1), destination, salt: 0, counter: 0, content };

    assert!(node.receive(now, packet.frame(bytes)).is_err() && sink.receive(now, packet.frame(bytes)).is_err());
    let sealed = packet.sealed();
    let _ = node.receive(now, packet.frame(&sealed));
    if let Ok(Some(delivery)) = sink.receive(now, packet.frame(&sealed)) {
        crate::journal::keep(delivery.reports());
    }
    for record in node.records() {
        assert_eq!(KeptRecord::from_bytes(record.as_bytes()), Some(record));
    }

    // The protocol's forms that are also read from a disk.
    if let Some(record) = KeptRecord::from_bytes(bytes) {
        let _ = node.reload(now, &record);
    }
    if let Some(partial) = Partial::from_bytes(bytes) {
        assert_eq!(Partial::from_bytes(&Vec::from_iter(partial.to_bytes())), Some(partial));
    }
    bytes.first_chunk().and_then(Provision::from_bytes);
}
