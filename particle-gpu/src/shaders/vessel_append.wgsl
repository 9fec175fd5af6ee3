// Puts a list of births at the end of a store, with the next ids, and books them.

@group(0) @binding(10) var<uniform> appending: Appending;

@compute @workgroup_size(GROUP)
fn append_births(at: Invocation) {
    let number = group_of(at).x * GROUP + at.lane;
    let i = appending.first + number - page.first;
    var gained = Totals();
    if number < appending.count && i < page.stride {
        let birth = births[number];
        for (var plane = 6u; plane < page.real_planes; plane++) {
            reals[plane * page.stride + i] = select(ZERO, birth.factor * appending.weight_ratio, plane == page.weight_plane);
        }
        for (var plane = FIRST_COLUMN; plane < page.word_planes; plane++) {
            words[plane * page.stride + i] = 0u;
        }
        set_id(i, add_long(appending.first_id, Long(number, 0u)));
        set_position(i, birth.position);
        set_velocity(i, birth.velocity);
        gained = held(amounts_of(i), Vector(), birth.velocity);
        if appending.deposits != 0u {
            spread_quanta(place_of(birth.position), scaled(birth.factor, appending.shift));
        }
    }
    book_together(appending.account, gained, at.lane);
}
