//! A first-in, first-out queue whose nodes are in the frame's arena.

use core::marker::PhantomData;
use core::ptr::NonNull;

use super::arena::Arena;

#[repr(C)]
pub struct Node<T> {
    pub value: T,
    next: Link<T>,
}

type Link<T> = Option<NonNull<Node<T>>>;

/// Every link leads to a node that only the queue holds, and that lasts for `'frame`.
pub struct Queue<'frame, T> {
    head: Link<T>,
    /// It is stale while there is no head.
    tail: Link<T>,
    /// Nodes to use again, which keeps a busy queue in fast memory.
    free_list: Link<T>,
    nodes: PhantomData<&'frame mut T>,
}

impl<'frame, T> Queue<'frame, T> {
    pub const fn new() -> Self {
        Self { head: None, tail: None, free_list: None, nodes: PhantomData }
    }

    /// Adds an uninitialised value at the back. The caller builds the value in place, which saves a copy.
    ///
    /// # Safety
    /// The caller must initialise the whole value before the next `pop`, and what `arena` allocates must
    /// last for `'frame`.
    #[inline(always)]
    pub unsafe fn push(&mut self, arena: &mut Arena) -> *mut T {
        // SAFETY: the links lead to the queue's own nodes, and a new node is not yet known to anything else.
        unsafe {
            let node = match self.free_list {
                Some(node) => {
                    self.free_list = node.as_ref().next;
                    node
                }
                None => arena.alloc(),
            };
            (*node.as_ptr()).next = None;
            match self.head.and(self.tail) {
                Some(mut tail) => tail.as_mut().next = Some(node),
                None => self.head = Some(node),
            }
            self.tail = Some(node);
            &raw mut (*node.as_ptr()).value
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<&'frame mut Node<T>> {
        // SAFETY: the caller of `push` initialised the node, and the queue now lets go of it.
        let node = unsafe { self.head?.as_mut() };
        self.head = node.next;
        Some(node)
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.head.is_none()
    }

    /// Gives a node back, for a later `push` to use.
    #[inline(always)]
    pub fn recycle(&mut self, node: &'frame mut Node<T>) {
        node.next = self.free_list;
        self.free_list = Some(node.into());
    }
}
