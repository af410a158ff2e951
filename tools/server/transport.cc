// Everything here runs on the transport's one thread, so nothing is locked. A connection lives for
// as long as a read, a write, a timer or the endpoint owes it a call.
#include "tools/server/transport.h"

#include <netinet/tcp.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <deque>
#include <exception>
#include <iterator>
#include <list>
#include <optional>
#include <thread>
#include <utility>  // Boost 1.74 uses std::exchange without including it

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>

#include "tools/server/local_user.h"
#include "tools/server/request_reader.h"

namespace biwalk::server {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;
using Clock = std::chrono::steady_clock;

// Naming the executor spares the type erasure of the default, in compiling and in running.
using Executor = asio::io_context::executor_type;
using Socket = asio::basic_stream_socket<tcp, Executor>;
using Timer = asio::basic_waitable_timer<Clock, asio::wait_traits<Clock>, Executor>;

constexpr size_t kProgressBytes = size_t{16} << 10;  // what earns a slow client more time
constexpr size_t kSmallBytes = size_t{64} << 10;     // what any connection may hold
constexpr size_t kLargeBodies = 4;                   // how many of the largest are held at once
constexpr double kFarewellMs = 250;
constexpr double kQueryGraceMs = 2000;  // after Ctrl-C

// Small replies go out at once. Large ones enter the kernel a little at a time, or its buffer would
// hide a slow reader's progress.
void tune(Socket& socket) {
  error_code ignored;
  socket.set_option(tcp::no_delay(true), ignored);
  const int unsent_bytes = 2 * kProgressBytes;
  setsockopt(socket.native_handle(), IPPROTO_TCP, TCP_NOTSENT_LOWAT, &unsent_bytes,
             sizeof unsent_bytes);
}

class Connection;

// What the connections share.
struct Site {
  Options options;
  Endpoint& endpoint;
  std::list<Connection*> open = {};  // by when they began to wait for their latest request
  size_t large_body_bytes = 0;
  bool closing = false;
  bool cancels_queries = false;
};

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Socket socket, Site& site)
      : socket_(std::move(socket)),
        timer_(socket_.get_executor()),
        site_(site),
        place_(site.open.insert(site.open.end(), this)) {
    site_.endpoint.metrics().set_connections(site_.open.size());
    if (!site_.endpoint.has_token()) user_ = user_at_other_end(socket_.native_handle());
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;
  ~Connection() {
    if (phase_ != Phase::kClosed) site_.open.erase(place_);
    hold_body_bytes(0);
  }

  void await_request() {
    phase_ = Phase::kIdle;
    route_ = nullptr;
    reader_.emplace(site_.options.max_body_bytes);
    site_.open.splice(site_.open.end(), site_.open, place_);
    expire_in(site_.closing ? kFarewellMs : site_.options.idle_timeout_ms);
    advance();
  }

  // A request that is already on its way gets a moment to arrive.
  void prepare_to_close() {
    if (phase_ == Phase::kIdle || phase_ == Phase::kLingering) expire_in(kFarewellMs);
    if (phase_ == Phase::kWorking && site_.cancels_queries) expire_in(kQueryGraceMs);
  }

  bool is_answering() const { return phase_ == Phase::kWorking || phase_ == Phase::kReplying; }

  void close() {
    if (std::exchange(phase_, Phase::kClosed) == Phase::kClosed) return;
    cancelled_ = true;
    error_code ignored;
    socket_.close(ignored);
    timer_.cancel();
    site_.open.erase(place_);
    site_.endpoint.metrics().set_connections(site_.open.size());
  }

 private:
  enum class Phase { kIdle, kHead, kBody, kWorking, kReplying, kLingering, kClosed };

  // Does what the bytes so far allow, and asks for more.
  void advance() {
    // Some clients end a body with a line break that they do not count.
    if (phase_ == Phase::kIdle) inbox_.erase(0, inbox_.find_first_not_of("\r\n"));
    if (phase_ == Phase::kIdle && !inbox_.empty()) {
      phase_ = Phase::kHead;
      began_ = Clock::now();
      expire_in(site_.options.client_timeout_ms);
    }
    if (phase_ == Phase::kHead || phase_ == Phase::kBody) parse();

    if (!at_end_ && inbox_.size() < kSmallBytes) {
      read();
    } else if (phase_ == Phase::kWorking) {
      probe();
    } else if (phase_ != Phase::kReplying) {
      close();
    }
  }

  void read() {
    if (std::exchange(reading_, true)) return;
    socket_.async_read_some(asio::buffer(buffer_),
                            [this, self = shared_from_this()](error_code error, size_t size) {
                              reading_ = false;
                              at_end_ = error == asio::error::eof;
                              if (phase_ == Phase::kClosed || (error && !at_end_)) return close();
                              if (phase_ != Phase::kLingering) inbox_.append(buffer_.data(), size);
                              advance();
                            });
  }

  void parse() {
    using Progress = RequestReader::Progress;
    Progress progress = reader_->read(inbox_);
    if (progress == Progress::kHead) {
      const RequestHead& head = reader_->head();
      route_ = find_route(head.path);
      if (auto refusal = site_.endpoint.screen(head, route_, user_))
        return reply(std::move(*refusal));
      phase_ = Phase::kBody;
      progress = reader_->read(inbox_);
      if (progress == Progress::kNeedMore) {
        restart_progress(0);
        if (head.expects_continue) send("HTTP/1.1 100 Continue\r\n\r\n");
      }
    }
    if (progress == Progress::kRefused) return reply(reader_->refusal(), false);

    const size_t size = reader_->body().size();
    hold_body_bytes(size > kSmallBytes ? size : 0);
    if (held_bytes_ > 0 && site_.large_body_bytes > kLargeBodies * site_.options.max_body_bytes) {
      return reply(busy_response("too many large requests are under way; try again shortly"));
    }
    if (progress == Progress::kComplete) return work();
    note_progress(size);
  }

  void hold_body_bytes(size_t bytes) {
    site_.large_body_bytes = site_.large_body_bytes - held_bytes_ + bytes;
    held_bytes_ = bytes;
  }

  void work() {
    phase_ = Phase::kWorking;
    timer_.expires_at(Clock::time_point::max());
    if (site_.closing) prepare_to_close();
    // The pool's thread holds no reference, so it can never be the one to destroy this.
    while_working_ = shared_from_this();
    running_.emplace(socket_.get_executor());
    auto done = [this, executor = socket_.get_executor()](Response response) {
      asio::post(executor, [this, response = std::move(response)]() mutable {
        const auto self = std::move(while_working_);
        running_.reset();
        reply(std::move(response));
      });
    };
    site_.endpoint.answer(*route_, std::move(reader_->body()), cancelled_, std::move(done));
  }

  // The end of input may mean that the client is gone, or only that it has no more to say. Sending
  // it the first bytes of the reply tells which: a closed socket answers them with a reset.
  void probe() {
    if (!std::exchange(probed_, true)) send(std::string(kResponseStart));
    if (std::exchange(watching_, true)) return;
    socket_.async_wait(Socket::wait_error,
                       [self = shared_from_this()](error_code) { self->close(); });
  }

  void reply(Response response, bool well_formed = true) {
    const bool gone = phase_ == Phase::kClosed;
    site_.endpoint.metrics().count_request(
        route_, gone ? kClientGone : response.status,
        std::chrono::duration<double>(Clock::now() - began_).count());
    hold_body_bytes(0);
    if (gone) return;

    phase_ = Phase::kReplying;
    chunked_ = !response.pieces.empty() && reader_->head().takes_chunks;
    keep_alive_ = well_formed && reader_->complete() && reader_->head().keep_alive &&
                  !site_.closing && (chunked_ || response.pieces.empty());
    std::string head = format_head(response, keep_alive_, chunked_);
    std::ranges::move(response.pieces, std::back_inserter(pieces_));
    if (chunked_) pieces_.emplace_back([] { return ""; });
    if (std::exchange(probed_, false)) head.erase(0, kResponseStart.size());
    if (reader_->head().method == "HEAD") response.body.clear();
    reader_.reset();
    restart_progress(sent_);
    if (response.body.size() <= kSmallBytes) return send(head + response.body);
    send(std::move(head));
    send(std::move(response.body));
  }

  void send(std::string bytes) {
    outbox_.push_back(std::move(bytes));
    if (outbox_.size() == 1) write(0);
  }

  // Only one is made at a time, so a long reply neither fills memory nor holds up other
  // connections.
  void send_piece() {
    std::string piece = pieces_.front()();
    pieces_.pop_front();
    send(chunked_ ? format_chunk(piece) : std::move(piece));
  }

  void write(size_t offset) {
    auto on_written = [this, self = shared_from_this(), offset](error_code error, size_t size) {
      if (error || phase_ == Phase::kClosed) return close();
      sent_ += size;
      if (phase_ == Phase::kReplying) note_progress(sent_);
      if (offset + size < outbox_.front().size()) return write(offset + size);
      outbox_.pop_front();
      if (!outbox_.empty()) return write(0);
      if (!pieces_.empty()) return send_piece();
      if (phase_ == Phase::kReplying) keep_alive_ ? await_request() : linger();
    };
    socket_.async_write_some(asio::buffer(outbox_.front()) + offset, std::move(on_written));
  }

  // Closing with input unread would reset the connection, and the client could lose the reply.
  void linger() {
    phase_ = Phase::kLingering;
    inbox_.clear();
    error_code ignored;
    socket_.shutdown(Socket::shutdown_send, ignored);
    expire_in(site_.closing ? kFarewellMs : site_.options.client_timeout_ms);
    advance();
  }

  void restart_progress(size_t bytes) {
    progress_mark_ = bytes;
    expire_in(site_.options.client_timeout_ms);
  }

  // A trickle earns no more time, and neither does anything once the server is closing.
  void note_progress(size_t bytes) {
    if (bytes >= progress_mark_ + kProgressBytes && !site_.closing) restart_progress(bytes);
  }

  void expire_in(double ms) {
    timer_.expires_after(
        std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double, std::milli>(ms)));
    timer_.async_wait([this, self = shared_from_this()](error_code error) {
      if (error || timer_.expiry() > Clock::now()) return;
      if (phase_ == Phase::kWorking) {
        cancelled_ = true;
      } else if (phase_ == Phase::kHead || phase_ == Phase::kBody) {
        reply(error_response(408, "request_timeout", "the request arrived too slowly"), false);
      } else {
        close();
      }
    });
  }

  Socket socket_;
  Timer timer_;
  Site& site_;
  std::list<Connection*>::iterator place_;
  Phase phase_ = Phase::kIdle;
  std::optional<uid_t> user_;

  std::array<char, 8192> buffer_;
  std::string inbox_;
  bool reading_ = false;
  bool at_end_ = false;
  std::deque<std::string> outbox_;                  // its front is being written
  std::list<std::function<std::string()>> pieces_;  // of the reply, to follow the outbox
  bool chunked_ = false;
  size_t sent_ = 0;
  size_t progress_mark_ = 0;

  std::optional<RequestReader> reader_;
  const Route* route_ = nullptr;
  Clock::time_point began_;
  size_t held_bytes_ = 0;
  bool keep_alive_ = false;
  bool probed_ = false;
  bool watching_ = false;
  std::atomic<bool> cancelled_ = false;
  std::shared_ptr<Connection> while_working_;
  std::optional<asio::executor_work_guard<Executor>> running_;
};

}  // namespace

class Transport::Listener {
 public:
  Listener(const ListenAddress& address, const Options& options, Endpoint& endpoint)
      : site_{options, endpoint} {
    try {
      const tcp::endpoint local(asio::ip::make_address(address.ip), address.port);
      acceptor_.open(local.protocol());
      acceptor_.set_option(tcp::acceptor::reuse_address(true));
      acceptor_.bind(local);
      acceptor_.listen();
      port_ = acceptor_.local_endpoint().port();
    } catch (const boost::system::system_error& error) {
      throw Error(ErrorCode::kBadRequest, "cannot listen on " + options.listen + ": " +
                                              error.code().message() + "; try another --listen");
    }
    accept();
    thread_ = std::thread([this] { run(); });
  }
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;

  ~Listener() {
    asio::post(context_, [this] {
      site_.closing = true;
      error_code ignored;
      acceptor_.close(ignored);
      for (Connection* connection : site_.open) connection->prepare_to_close();
    });
    thread_.join();
    site_.endpoint.finish();  // its threads may still be leaving `post`
  }

  uint16_t port() const { return port_; }

  void cancel_queries_on_closing() {
    asio::post(context_, [this] { site_.cancels_queries = true; });
  }

 private:
  void run() {
    while (!context_.stopped()) {
      try {
        context_.run();
      } catch (const std::exception&) {
        // Out of memory in one handler. Its connection times out, and the others go on.
      }
    }
  }

  void accept() {
    acceptor_.async_accept([this](error_code error, Socket socket) {
      if (site_.closing) return;
      if (error) return pause();
      accept();
      if (site_.open.size() >= site_.options.max_connections && !make_room()) return;
      tune(socket);
      std::make_shared<Connection>(std::move(socket), site_)->await_request();
    });
  }

  // Accepting fails when descriptors run out, and would fail again at once.
  void pause() {
    make_room();
    retry_.expires_after(std::chrono::milliseconds(10));
    retry_.async_wait([this](error_code) { accept(); });
  }

  bool make_room() {
    const auto oldest = std::find_if(site_.open.begin(), site_.open.end(),
                                     [](const Connection* each) { return !each->is_answering(); });
    if (oldest == site_.open.end()) return false;
    (*oldest)->close();
    return true;
  }

  Site site_;
  asio::io_context context_{1};
  asio::basic_socket_acceptor<tcp, Executor> acceptor_{context_};
  Timer retry_{context_};
  uint16_t port_ = 0;
  std::thread thread_;
};

Transport::Transport(const ListenAddress& address, const Options& options, Endpoint& endpoint)
    : listener_(std::make_unique<Listener>(address, options, endpoint)) {}

Transport::~Transport() = default;

uint16_t Transport::port() const {
  return listener_->port();
}

void Transport::cancel_queries_on_closing() {
  listener_->cancel_queries_on_closing();
}

}  // namespace biwalk::server
