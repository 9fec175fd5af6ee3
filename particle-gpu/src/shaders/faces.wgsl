// What particles gain at the faces of their vessel. An invocation keeps the sums of a few faces, and
// the workgroup books each face that it has met once.

const NO_ACCOUNT = 0xffffffffu;

// A face has the slot of its number modulo FACE_SLOTS. A slot's account is zero while it is empty.
struct Slots {
    accounts: array<u32, FACE_SLOTS>,
    gains: array<Totals, FACE_SLOTS>,
}

var<private> slots: Slots;

var<workgroup> lowest_account: atomic<u32>;

fn gain_at(face: u32, gained: Totals) {
    let slot = face % FACE_SLOTS;
    if slots.accounts[slot] != 0u && slots.accounts[slot] != FACES + face {
        book(slots.accounts[slot], slots.gains[slot]);
        slots.gains[slot] = Totals();
    }
    slots.accounts[slot] = FACES + face;
    slots.gains[slot] += gained;
}

// The lowest account that any invocation has still to book.
fn next_account(lane: u32) -> u32 {
    if lane == 0u {
        atomicStore(&lowest_account, NO_ACCOUNT);
    }
    workgroupBarrier();
    for (var slot = 0u; slot < FACE_SLOTS; slot++) {
        if slots.accounts[slot] != 0u {
            atomicMin(&lowest_account, slots.accounts[slot]);
        }
    }
    workgroupBarrier();
    return agree(atomicLoad(&lowest_account), lane);
}

// Every invocation must call it.
fn book_faces(lane: u32) {
    loop {
        let account = next_account(lane);
        if account == NO_ACCOUNT {
            break;
        }
        let slot = (account - FACES) % FACE_SLOTS;
        var gained = Totals();
        if slots.accounts[slot] == account {
            gained = slots.gains[slot];
            slots.accounts[slot] = 0u;
        }
        book_together(account, gained, lane);
    }
}
