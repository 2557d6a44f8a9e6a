//! Requests whose status and headers a test looks at.

use reqwest::{Method, Response};

use crate::{HttpRequest, Pod};

pub fn get(pod: &Pod, query: &str) -> HttpRequest {
    pod.request(Method::GET, "/sparql").query(&[("query", query)])
}

pub fn header<'a>(response: &'a Response, name: &str) -> Option<&'a str> {
    response.headers().get(name).map(|value| value.to_str().unwrap())
}

pub async fn outcome(request: HttpRequest) -> (u16, String) {
    let response = request.send().await.unwrap();
    (response.status().as_u16(), response.text().await.unwrap())
}

pub async fn assert_refused(request: HttpRequest, status: u16, naming: &str) {
    let (found, message) = outcome(request).await;
    assert!(
        found == status && message.contains(naming),
        "expected {status} naming {naming}, got {found}: {message}"
    );
}

pub async fn csv(request: HttpRequest) -> Vec<String> {
    let (status, text) = outcome(request.header("accept", "text/csv")).await;
    assert_eq!(status, 200, "{text}");
    text.lines().skip(1).map(str::to_owned).collect()
}

pub async fn send(pod: &Pod, method: Method, path: &str, headers: &[(&str, &str)], body: &str) -> Response {
    let request =
        headers.iter().fold(pod.request(method, path), |request, (name, value)| request.header(name, value));
    request.body(body.to_owned()).send().await.unwrap()
}
