//! Unknown conditions. Each side runs on its own copy of the store. A side that jumps (`return`, `break`) is parked
//! until the other side reaches the jump's target. Until then, all code counts as code that may or may not run.

use std::mem::{replace, take};
use std::rc::Rc;

use super::Run;
use crate::php::store::{self, Store};
use crate::php::syntax::Function;
use crate::php::{Framework, GapKind, Php, Unknown, Value};

#[derive(Clone, Default)]
pub(in crate::php) enum Flow {
    #[default]
    Onward,
    Break(usize),
    Continue(usize),
    Return(Value),
    Throw(Unknown),
    /// This side ends the program. A working app must have taken the other side.
    Dead,
}

#[derive(Clone)]
pub(crate) struct Parked {
    flow: Flow,
    store: Store,
    pub cause: Unknown,
}

impl<F: Framework> Php<F> {
    /// Runs `work` as code that may or may not run, if there is a `doubt`.
    pub fn under_doubt<T>(&mut self, doubt: Option<Unknown>, work: impl FnOnce(&mut Self) -> T) -> T {
        let Some(cause) = doubt else { return work(self) };
        let before = self.split(&cause);
        let result = work(self);
        let first = self.switch_to(before, &cause);
        self.forks.pop();
        self.rejoin(first);
        result
    }

    /// Detects a function that keeps calling itself under more and more unknown conditions, which would never end.
    pub(super) fn blind_recursion(&self, function: &Rc<Function>) -> Option<Unknown> {
        let mut doubts: Vec<usize> = self
            .running
            .iter()
            .filter(|(running, _)| Rc::ptr_eq(running, function))
            .map(|(_, doubts)| *doubts)
            .collect();
        doubts.push(self.forks.len() + self.parked.len());
        self.doubt().filter(|_| doubts.windows(2).filter(|pair| pair[0] < pair[1]).count() > 1)
    }

    fn split(&mut self, cause: &Unknown) -> Store {
        self.charge(8 + self.store.0.len() / 2);
        self.forks.push(cause.clone());
        self.store.clone()
    }

    /// Sets the present path aside, and goes on from `store`.
    fn switch_to(&mut self, store: Store, cause: &Unknown) -> Parked {
        Parked { flow: take(&mut self.flow), store: replace(&mut self.store, store), cause: cause.clone() }
    }

    fn rejoin(&mut self, mut other: Parked) {
        if matches!(self.flow, Flow::Dead) || matches!(other.flow, Flow::Onward) && !matches!(self.flow, Flow::Onward) {
            std::mem::swap(&mut self.flow, &mut other.flow);
            std::mem::swap(&mut self.store, &mut other.store);
        }
        let mut work = 0;
        match (&mut self.flow, &other.flow) {
            (_, Flow::Dead) => return,
            (Flow::Return(ours), Flow::Return(theirs)) => *ours = store::join(ours, theirs, &other.cause, &mut work),
            (Flow::Onward, Flow::Onward) => {}
            _ => return self.parked.push(other),
        }
        work += self.store.join(other.store, &other.cause);
        self.charge(work / 2);
    }

    /// Lets `land` change the jump of the present path and of each that was parked since `mark`,
    /// and joins those that then agree.
    pub(super) fn arrive(&mut self, mark: usize, land: impl Fn(Flow) -> Flow) {
        self.flow = land(take(&mut self.flow));
        self.charge(self.parked.len().saturating_sub(mark));
        for mut parked in self.parked.split_off(mark.min(self.parked.len())) {
            parked.flow = land(parked.flow);
            self.rejoin(parked);
        }
    }

    /// The end of a function or file: what it returns, `default` where it runs off its end.
    pub(super) fn returned(&mut self, mark: usize, default: &Value) -> Value {
        let parked = self.parked.split_off(mark.min(self.parked.len()));
        let mut paths = Vec::from([self.switch_to(Store::default(), &self.unknown(""))]);
        paths.extend(parked);
        for path in &mut paths {
            if matches!(path.flow, Flow::Onward | Flow::Break(_) | Flow::Continue(_)) {
                path.flow = Flow::Return(default.clone());
            }
        }
        // Put a returning path first. The others then join it or stay parked.
        if let Some(at) = paths.iter().position(|path| matches!(path.flow, Flow::Return(_))).filter(|at| *at > 0) {
            paths[0].cause = paths[at].cause.clone();
            paths.swap(0, at);
        }
        let first = paths.remove(0);
        (self.flow, self.store) = (first.flow, first.store);
        paths.into_iter().for_each(|path| self.rejoin(path));
        match take(&mut self.flow) {
            Flow::Return(value) => value,
            other => {
                self.flow = other;
                self.unknown("this code never returns").into()
            }
        }
    }

    /// `throw`, or with `catchable` false, `exit`.
    pub(crate) fn stop(&mut self, cause: Unknown, catchable: bool) {
        if catchable && self.open_tries > 0 {
            self.flow = Flow::Throw(cause);
        } else if self.doubt().is_some() {
            self.flow = Flow::Dead;
        } else {
            let cause = F::stopped(self).unwrap_or(cause);
            self.gap(GapKind::Stop, self.here(), cause);
        }
    }
}

impl<F: Framework> Run<'_, F> {
    /// Runs `side` with `true` and with `false`, and gives what the two results have in common.
    pub(in crate::php) fn fork(&mut self, cause: &Unknown, mut side: impl FnMut(&mut Self, bool) -> Value) -> Value {
        self.host.branches_on(self.php, cause);
        self.php.descend();
        let before = self.php.split(cause);
        let first = side(self, true);
        let parked = self.php.switch_to(before, cause);
        let second = side(self, false);
        self.php.forks.pop();
        self.php.depth -= 1;
        let mut work = 0;
        let value = match (&parked.flow, &self.php.flow) {
            (Flow::Onward, Flow::Onward) => store::join(&first, &second, cause, &mut work),
            (Flow::Onward, _) => first,
            _ => second,
        };
        self.php.charge(work / 2);
        self.php.rejoin(parked);
        if matches!(self.php.flow, Flow::Dead) && self.php.doubt().is_none() {
            self.php.flow = Flow::Onward;
            self.php.stop(self.php.unknown("the app stops here"), false);
        }
        value
    }

    /// Runs the side that `condition` picks, or both.
    pub(super) fn choose(
        &mut self,
        condition: Result<bool, Unknown>,
        mut side: impl FnMut(&mut Self, bool) -> Value,
    ) -> Value {
        match condition {
            Ok(truth) => side(self, truth),
            Err(cause) => self.fork(&cause, side),
        }
    }

    /// Runs `handle` on each path that has thrown since `mark`.
    pub(super) fn catch(&mut self, mark: usize, mut handle: impl FnMut(&mut Self, Unknown)) {
        let parked = self.php.parked.split_off(mark.min(self.php.parked.len()));
        let (thrown, others): (Vec<_>, Vec<_>) =
            parked.into_iter().partition(|path| matches!(path.flow, Flow::Throw(_)));
        self.php.parked.extend(others);
        if let Flow::Throw(exception) = &self.php.flow {
            let exception = exception.clone();
            self.php.flow = Flow::Onward;
            let forks = self.php.forks.len();
            self.php.forks.extend(thrown.last().map(|path| path.cause.clone()));
            handle(self, exception);
            self.php.forks.truncate(forks);
        }
        for path in thrown {
            let ours = self.php.switch_to(path.store, &path.cause);
            self.php.forks.push(path.cause.clone());
            handle(self, path.cause);
            self.php.forks.pop();
            self.php.rejoin(ours);
        }
    }
}
