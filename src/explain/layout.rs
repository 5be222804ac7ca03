//! Places the boxes of a partial order in rows, so that every edge leads down and passes between boxes.

const COLUMN_GAP: f64 = 84.0;
const ROW_GAP: f64 = 36.0;
const SWEEPS: usize = 8;

#[derive(Clone, Copy, Default)]
pub struct Frame {
    /// The centre.
    pub x: f64,
    pub y: f64,
    pub width: f64,
    pub height: f64,
}

pub struct Layout {
    /// The boxes, and then one frame without width wherever an edge crosses a row.
    pub frames: Vec<Frame>,
    /// The frames that each edge passes, its ends included.
    pub routes: Vec<Vec<usize>>,
    pub width: f64,
    pub height: f64,
}

/// `edges` have no cycle. The two boxes of `level`, which no edges join, are put side by side.
pub fn arrange(mut frames: Vec<Frame>, edges: &[[usize; 2]], level: Option<[usize; 2]>) -> Layout {
    let mut ranks = ranks(frames.len(), edges, level);
    let route = |&[from, to]: &[usize; 2]| {
        let first_bend = ranks.len();
        ranks.extend(ranks[from] + 1..ranks[to]);
        [from].into_iter().chain(first_bend..ranks.len()).chain([to]).collect()
    };
    let routes: Vec<Vec<usize>> = edges.iter().map(route).collect();
    frames.resize(ranks.len(), Frame::default());
    let mut rows = vec![Vec::new(); ranks.iter().max().map_or(0, |last| last + 1)];
    ranks.iter().enumerate().for_each(|(frame, &rank)| rows[rank].push(frame));

    let (mut above, mut below) = (vec![Vec::new(); frames.len()], vec![Vec::new(); frames.len()]);
    for step in routes.iter().flat_map(|route| route.windows(2)) {
        below[step[0]].push(step[1]);
        above[step[1]].push(step[0]);
    }
    rows.iter_mut().for_each(|row| settle(row, &mut frames, &above, level));
    for _ in 0..SWEEPS {
        rows.iter_mut().rev().for_each(|row| settle(row, &mut frames, &below, level));
        rows.iter_mut().for_each(|row| settle(row, &mut frames, &above, level));
    }

    let mut top = 0.0;
    for row in &rows {
        let height = row.iter().map(|&frame| frames[frame].height).fold(0.0, f64::max);
        for &frame in row {
            let frame = &mut frames[frame];
            (frame.y, frame.height) = (top + height / 2.0, if frame.width == 0.0 { height } else { frame.height });
        }
        top += height + ROW_GAP;
    }
    let left = frames.iter().map(|frame| frame.x - frame.width / 2.0).fold(f64::INFINITY, f64::min);
    frames.iter_mut().for_each(|frame| frame.x -= left);
    let width = frames.iter().map(|frame| frame.x + frame.width / 2.0).fold(0.0, f64::max);
    Layout { frames, routes, width, height: (top - ROW_GAP).max(0.0) }
}

fn ranks(count: usize, edges: &[[usize; 2]], level: Option<[usize; 2]>) -> Vec<usize> {
    let mut ranks = vec![0; count];
    for _ in 0..count {
        edges.iter().for_each(|&[from, to]| ranks[to] = ranks[to].max(ranks[from] + 1));
        level.inspect(|&[a, b]| (ranks[a], ranks[b]) = (ranks[a].max(ranks[b]), ranks[a].max(ranks[b])));
    }
    // A box with nothing before it sits just above what follows it.
    let is_free = |frame| edges.iter().all(|&[_, to]| to != frame) && !level.is_some_and(|pair| pair.contains(&frame));
    for frame in (0..count).filter(|&frame| is_free(frame)) {
        let next = edges.iter().filter(|&&[from, _]| from == frame).map(|&[_, to]| ranks[to]).min();
        ranks[frame] = next.map_or(ranks[frame], |next| next - 1);
    }
    ranks
}

/// Moves each frame of a row as near to the middle of its neighbours as the others let it.
fn settle(row: &mut [usize], frames: &mut [Frame], neighbours: &[Vec<usize>], level: Option<[usize; 2]>) {
    let wish = |&frame: &usize| match &neighbours[frame][..] {
        [] => (frames[frame].x, frame),
        all => (all.iter().map(|&other| frames[other].x).sum::<f64>() / all.len() as f64, frame),
    };
    let mut wishes: Vec<_> = row.iter().map(wish).collect();
    wishes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let is_level = |&(_, frame): &(f64, usize)| level.is_some_and(|pair| pair.contains(&frame));
    if let Some((left, right)) = wishes.iter().position(is_level).zip(wishes.iter().rposition(is_level)) {
        // The one that has less to drag along goes over to the other.
        let weight = |position: usize| neighbours[wishes[position].1].len();
        if weight(left) < weight(right) {
            wishes[left..right].rotate_left(1);
        } else {
            wishes[left + 1..=right].rotate_right(1);
        }
    }
    // Frames that would overlap are pooled, and each pool lies where its members wish on average.
    let (mut offsets, mut pools, mut end) = (Vec::new(), Vec::<(f64, usize)>::new(), 0.0);
    for &(wish, frame) in &wishes {
        let room = frames[frame].width + if frames[frame].width == 0.0 { COLUMN_GAP / 4.0 } else { COLUMN_GAP };
        offsets.push(end + room / 2.0);
        let mut pool = (wish - end - room / 2.0, 1);
        while let Some(previous) = pools.pop_if(|last| last.0 / last.1 as f64 > pool.0 / pool.1 as f64) {
            pool = (pool.0 + previous.0, pool.1 + previous.1);
        }
        pools.push(pool);
        end += room;
    }
    let shifts = pools.iter().flat_map(|&(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    for (position, shift) in shifts.enumerate() {
        row[position] = wishes[position].1;
        frames[row[position]].x = shift + offsets[position];
    }
}
