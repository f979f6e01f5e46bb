//! A layer around tower-lsp's service that sees every request first.

use std::any::Any;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll};

use futures::FutureExt;
use futures::future::BoxFuture;
use serde_json::Value;
use tokio::sync::Notify;
use tower::Service;
use tower_lsp::jsonrpc::{Error, Id, Request, Response};
use tower_lsp::lsp_types::MessageType;

use super::input;
use crate::lsp::editor::{Outbox, protocol};
use crate::lsp::support::describe_panic;

/// Tells when the client says `exit`, after which tower-lsp would wait for more input.
#[derive(Default)]
pub struct Lifecycle {
    shut_down: AtomicBool,
    ended: Notify,
}

impl Lifecycle {
    pub async fn ended(&self) {
        self.ended.notified().await;
    }

    pub fn was_shut_down(&self) -> bool {
        self.shut_down.load(Ordering::Relaxed)
    }
}

/// Notes `shutdown` and `exit`, normalises empty parameters, and sends an error response when a
/// handler panics.
pub struct Guard<S> {
    pub service: S,
    pub lifecycle: Arc<Lifecycle>,
    pub outbox: Outbox,
}

impl<S> Service<Request> for Guard<S>
where
    S: Service<Request, Response = Option<Response>>,
    S::Future: Send + 'static,
{
    type Response = Option<Response>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Self::Response, S::Error>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.service.poll_ready(context)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        match request.method() {
            "shutdown" => self.lifecycle.shut_down.store(true, Ordering::Relaxed),
            "exit" => self.lifecycle.ended.notify_one(),
            input::UNREADABLE => {
                let refusal = Response::from_error(Id::Null, Error::parse_error());
                return Box::pin(async { Ok(Some(refusal)) });
            }
            _ => {}
        }
        let (method, id) = (request.method().to_owned(), request.id().cloned());
        let outbox = self.outbox.clone();
        let answer = AssertUnwindSafe(self.service.call(normalize_params(request)));
        let recover = move |panic: Box<dyn Any + Send>| {
            let message = describe_panic(&method, &*panic);
            outbox.show_message(MessageType::ERROR, &message);
            let mut error = Error::internal_error();
            error.message = message.into();
            Ok(id.map(|id| Response::from_error(id, error)))
        };
        Box::pin(answer.catch_unwind().map(|it| it.unwrap_or_else(recover)))
    }
}

/// Clients spell "no parameters" as nothing, `null`, `{}` or `[]`; tower-lsp accepts only one.
fn normalize_params(request: Request) -> Request {
    let (method, id, params) = request.into_parts();
    let is_empty =
        |params: &Value| params.is_null() || params.as_array().is_some_and(Vec::is_empty);
    let params = match &*method {
        "shutdown" | "exit" | protocol::STATUS => None,
        "initialized" | protocol::RACES | protocol::NEXT_RACE => {
            let params = params.filter(|params| !is_empty(params));
            Some(params.unwrap_or_else(|| serde_json::json!({})))
        }
        _ => params,
    };
    let mut request = Request::build(method);
    if let Some(id) = id {
        request = request.id(id);
    }
    if let Some(params) = params {
        request = request.params(params);
    }
    request.finish()
}
