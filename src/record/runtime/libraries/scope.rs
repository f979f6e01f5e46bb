pub fn blame(caller: usize) -> Option<usize> {
    Some(caller)
}

pub fn callee() -> usize {
    0
}
