//! Conflict analysis: learns a clause from a conflict, at its first unique implication point.

use super::state::{DECIDED, ROOT, Reason, SearchState};
use crate::atpg::marks::Marks;
use crate::fault::Lit;

/// Backtracks to where the learnt clause implies a value, and assigns it. Returns false if the
/// conflict depends on no decision, which proves that there is no test.
pub fn learn(state: &mut SearchState, seen: &mut Marks) -> bool {
    if state.level() == ROOT {
        return false;
    }
    let mut clause = resolve(state, seen);
    let asserted = clause[0];
    // A literal that the others imply can be dropped from the clause.
    let is_given = |cause: &Lit| seen.has(cause.node()) || state.level_of(*cause) <= ROOT;
    clause.retain(|&lit| match state.reasons[lit.node()] {
        Reason::Pair(pair) if lit != asserted && pair != [Lit::TRUE; 2] => {
            !pair.iter().all(is_given)
        }
        _ => true,
    });
    let reason = match (1..clause.len()).max_by_key(|&index| state.level_of(clause[index])) {
        Some(deepest) => {
            clause.swap(1, deepest);
            state.back_to(state.level_of(clause[1]));
            state.add_clause(clause)
        }
        None => {
            state.back_to(ROOT);
            DECIDED
        }
    };
    state.assign(asserted, reason);
    true
}

/// Derives the learnt clause. Its only literal of the current level comes first.
fn resolve(state: &mut SearchState, seen: &mut Marks) -> Vec<Lit> {
    seen.clear();
    let mut causes = std::mem::take(&mut state.conflict);
    let (mut clause, mut open) = (vec![Lit::FALSE], 0);
    let mut trail = state.trail.iter().rev();
    loop {
        for lit in causes.drain(..) {
            match state.level_of(lit) {
                level if level <= ROOT || !seen.insert(lit.node()) => {}
                level if level == state.level() => open += 1,
                _ => clause.push(!lit),
            }
        }
        let last = *trail.find(|lit| seen.has(lit.node())).expect("a cause is on the trail");
        open -= 1;
        if open == 0 {
            clause[0] = !last;
            state.conflict = causes;
            return clause;
        }
        match state.reasons[last.node()] {
            Reason::Pair(pair) => causes.extend(pair),
            Reason::DeadEnd(node) => {
                causes.extend(state.readers(node).map(|at| !state.on_path(at)))
            }
            Reason::Clause(index) => {
                let others = state.clauses[index as usize].iter().filter(|&&lit| lit != last);
                causes.extend(others.map(|&lit| !lit));
            }
        }
    }
}
