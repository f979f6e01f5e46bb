//! The server's own notifications and requests to the client, which any thread can send.
//!
//! Notifications leave in the order given. Requests are awaited in tasks of their own, because
//! tower-lsp crashes if a client's reply arrives for a handler that was cancelled.

use futures::FutureExt;
use futures::future::BoxFuture;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tower_lsp::lsp_types::notification::{Notification, ShowMessage};
use tower_lsp::lsp_types::request::Request;
use tower_lsp::lsp_types::{MessageType, ShowMessageParams};
use tower_lsp::{Client, jsonrpc};

use crate::report::printable;

#[derive(Clone)]
pub struct Outbox {
    client: Client,
    runtime: Handle,
    queue: mpsc::UnboundedSender<BoxFuture<'static, ()>>,
}

impl Outbox {
    /// Must be called inside the runtime.
    pub fn new(client: Client) -> Self {
        let (queue, mut queued) = mpsc::unbounded_channel::<BoxFuture<'static, ()>>();
        tokio::spawn(async move {
            while let Some(send) = queued.recv().await {
                send.await;
            }
        });
        Self {
            client,
            runtime: Handle::current(),
            queue,
        }
    }

    pub fn notify<N: Notification + 'static>(&self, params: N::Params)
    where
        N::Params: Send,
    {
        let client = self.client.clone();
        let send = async move { client.send_notification::<N>(params).await };
        self.queue.send(send.boxed()).ok();
    }

    pub fn show_message(&self, typ: MessageType, text: &str) {
        let message = popup_text(&format!("racelens: {text}"));
        self.notify::<ShowMessage>(ShowMessageParams { typ, message });
    }

    /// Hands the request to the transport before returning. The handle may be dropped at any time.
    pub fn request<R: Request + 'static>(
        &self,
        params: R::Params,
    ) -> JoinHandle<jsonrpc::Result<R::Result>>
    where
        R::Params: Send,
        R::Result: Send,
    {
        let client = self.client.clone();
        let mut reply = async move { client.send_request::<R>(params).await }.boxed();
        match (&mut reply).now_or_never() {
            Some(result) => self.runtime.spawn(async { result }),
            None => self.runtime.spawn(reply),
        }
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.runtime.spawn(task);
    }
}

/// Makes `text` fit for pop-ups and progress, where VS Code turns `[a](command:b)` into a link.
pub fn popup_text(text: &str) -> String {
    printable(text).replace("](", "] (")
}
