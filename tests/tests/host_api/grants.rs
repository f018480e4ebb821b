//! A native is called only if all that it has declared is granted.

use std::cell::Cell;
use std::rc::Rc;

use dargon_vm::{Capability, Grants, Natives};

use crate::{PACKAGE, failure, in_every_mode};

#[test]
fn a_native_runs_only_with_all_that_it_needs() {
    let calls = Rc::new(Cell::new(0));
    let natives = || {
        let (mut natives, calls) = (Natives::default(), calls.clone());
        natives.add(PACKAGE, "download", &[Capability::Network, Capability::Files], move |call| {
            calls.update(|count| count + 1);
            call.give(())
        });
        natives
    };
    let text = "fun download();\nfun direct() { download(); }\nfun asValue() { const f = download; f(); }";
    in_every_mode(text, natives, |host| {
        for function in ["direct", "asValue"] {
            calls.set(0);
            let refusals = [
                (Grants::default(), "network"),
                (Grants::sandbox(), "network"),
                (Grants::sandbox().with(Capability::Network), "files"),
            ];
            for (grants, missing) in refusals {
                host.vm.set_grants(grants);
                let expected = format!("`download` is not allowed in the sandbox, which has no {missing}");
                assert_eq!(failure(host.start(function)).message, expected);
            }
            assert_eq!(calls.get(), 0);
            host.vm.set_grants(Grants::system());
            assert_eq!((host.start(function), calls.get()), (Ok(()), 1));
        }
    });
}

#[test]
fn a_new_vm_grants_nothing_and_c_is_granted_only_by_name() {
    let natives = || {
        let mut natives = Natives::default();
        natives.add(PACKAGE, "tick", &[Capability::Clock], |call| call.give(()));
        natives.add_calling_back(PACKAGE, "foreign", &[Capability::C], |call| call.give(()));
        natives
    };
    in_every_mode("fun tick();\nfun foreign();\ntick();\nforeign();", natives, |host| {
        assert!(failure(host.run()).message.ends_with("has no clock"));
        host.vm.set_grants(Grants::system());
        assert!(failure(host.run()).message.ends_with("no C libraries are granted"));
        host.vm.set_grants(Grants::system().with(Capability::C));
        assert_eq!(host.run(), Ok(()));
    });
}
