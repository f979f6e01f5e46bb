//! Stands between the transport and tower-lsp, and makes up for its faults.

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

use super::outbox::Outbox;
use super::{input, protocol};

/// Tells when the client says `exit`, after which tower-lsp would wait for more input.
#[derive(Default)]
pub(super) struct Lifecycle {
    shut_down: AtomicBool,
    ended: Notify,
}

impl Lifecycle {
    pub(super) async fn ended(&self) {
        self.ended.notified().await;
    }

    pub(super) fn was_shut_down(&self) -> bool {
        self.shut_down.load(Ordering::Relaxed)
    }
}

/// Reports `exit`, evens out empty parameters, and answers for a handler that panics.
pub(super) struct Guard<S> {
    pub(super) service: S,
    pub(super) lifecycle: Arc<Lifecycle>,
    pub(super) outbox: Outbox,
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
        let answer = AssertUnwindSafe(self.service.call(even_out_params(request)));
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
fn even_out_params(request: Request) -> Request {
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

pub(super) fn describe_panic(during: &str, panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<&str>().copied();
    let cause = text.or_else(|| panic.downcast_ref::<String>().map(String::as_str));
    let cause = cause.unwrap_or("unknown cause");
    format!("internal error in {during}: {cause}. This is a bug in racelens; please report it")
}
