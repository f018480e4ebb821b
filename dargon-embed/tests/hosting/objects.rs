//! Rust values that scripts hold.

use std::cell::Cell;
use std::collections::HashMap;

use dargon_embed::{Function, Object};

use super::*;

#[derive(Debug)]
struct Door(Cell<bool>);

#[derive(Debug)]
struct Player;

fn door() -> Object<Door> {
    Object::new(Door(Cell::new(false)))
}

fn house(builder: Builder, source: &str) -> Result<Script, Error> {
    builder
        .object::<Door>("Door")
        .object::<Player>("Player")
        .function("fun open(Door door)", |door: Object<Door>| door.0.set(true))
        .function("fun build(: Door)", door)
        .compile("test.dg", &format!("include host; {source}"))
}

#[test]
fn objects_travel_inside_any_value_and_go_with_their_last_copy() {
    #[derive(Serialize, Deserialize)]
    struct Room {
        doors: Vec<Object<Door>>,
        named: HashMap<String, Object<Door>>,
        guest: Option<Object<Player>>,
    }
    let source = "export record Room { host.Door[*] doors; [str:host.Door] named; host.Player? guest; }
        var Room? kept;
        export fun enter(Room room : (Room, bool, bool)) {
            kept = room;
            host.open(room.doors[2]);
            return (room, room.doors[1] eq room.named[\"front\"], room.doors[1] eq room.doors[2]);
        }
        export fun leave { kept = none; }";
    for builder in tiers() {
        let (mut script, front, back) =
            (house(builder, source).unwrap(), Rc::new(Door(false.into())), door());
        let named = HashMap::from([("front".into(), front.clone().into())]);
        let room =
            Room { doors: vec![front.clone().into(), back.clone()], named, guest: Some(Object::new(Player)) };
        let (room, is_same, is_other): (Room, bool, bool) = script.call("enter", (room,)).unwrap();
        assert!(is_same && !is_other && back.0.get() && room.doors[1] == back && room.guest.is_some());
        drop(room);
        assert_eq!(Rc::strong_count(&front), 2);
        script.call::<()>("leave", ()).unwrap();
        assert_eq!(Rc::strong_count(&front), 1);
    }
}

#[test]
fn an_object_cannot_be_forged_or_taken_for_another() {
    let refused = |source, words| assert_fails(house(Builder::new(), source), ErrorKind::Compile, words);
    refused("fun f(host.Player player) { host.open(player); }", "expected `Door`, found `Player`");
    refused("fun f(host.Player player) { host.open({object = player.object}); }", "private");

    let source = "export fun blank { var host.Door door; host.open(door); }
        export fun same(host.Door door : host.Door) = door;
        export fun bytes(: uint8[*]) = [255, 0, 0, 0, 0, 0, 0, 0, 0];";
    let mut script = house(Builder::new(), source).unwrap();
    assert_fails(script.call::<()>("blank", ()), ErrorKind::Fault, "an object that the host has made");
    let mismatch = ErrorKind::Mismatch;
    assert_fails(script.call::<()>("same", (Object::new(Player),)), mismatch, "Door`, found an object");
    assert_fails(script.call::<Object<Player>>("same", (door(),)), mismatch, "Door`");
    assert_fails(script.call::<String>("same", (door(),)), mismatch, "only as an `Object`");
    assert_fails(script.call::<Object<Door>>("bytes", ()), mismatch, "an object that the host has made");
}

#[test]
fn a_union_of_objects_is_an_untagged_enum() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(untagged)]
    enum Thing {
        Count(u64),
        Player(Object<Player>),
        Door(Object<Door>),
    }
    let source =
        "export alias Thing = int|host.Door|host.Player; export fun same(Thing[*] all : Thing[*]) = all;";
    let things = vec![Thing::Door(door()), Thing::Count(0), Thing::Player(Object::new(Player))];
    assert_eq!(
        house(Builder::new(), source).unwrap().call::<Vec<Thing>>("same", (&things,)).unwrap(),
        things
    );
}

#[test]
fn an_object_that_panics_or_calls_as_it_is_dropped_harms_nothing() {
    struct Bomb(Function<(), i32>, Rc<Cell<bool>>);
    impl Drop for Bomb {
        fn drop(&mut self) {
            self.1.set(self.0.call(()).is_err());
            std::panic::resume_unwind(Box::new(()));
        }
    }
    let source = "include host; var host.Bomb? kept; export fun one(: int) = 1;
        export fun keep(host.Bomb bomb) { kept = bomb; }
        export fun defuse { kept = none; }";
    for builder in tiers() {
        let mut script = builder.object::<Bomb>("Bomb").compile("test.dg", source).unwrap();
        let (one, was_refused) = (script.function("one").unwrap(), Rc::<Cell<_>>::default());
        script.call::<()>("keep", (Object::new(Bomb(one.clone(), was_refused.clone())),)).unwrap();
        script.call::<()>("defuse", ()).unwrap();
        assert!(was_refused.get() && one.call(()).unwrap() == 1);
    }
}

#[test]
fn objects_count_as_memory_and_stay_out_of_tasks() {
    let source = "include host; include tasks;
        export fun hoard { var host.Page[*] all; loop { arrayAdd(all, host.page()); } }
        export fun send { tasks.map([host.page()], fun(page) = 1); }";
    let builder = Builder::new().allow_threads().limits(Limits::new().memory(1 << 20).steps(2000));
    let builder =
        builder.object::<[u8; 4096]>("Page").function("fun page(: Page)", || Object::new([0u8; 4096]));
    let mut script = builder.compile("test.dg", source).unwrap();
    assert_fails(script.call::<()>("hoard", ()), ErrorKind::MemoryLimit, "");
    assert_fails(script.call::<()>("send", ()), ErrorKind::Fault, "an object of the host");
}
