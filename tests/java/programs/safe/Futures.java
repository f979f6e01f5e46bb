import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.SubmissionPublisher;

/** The stages of a CompletableFuture, and a Flow publisher. */
public class Futures {
    static int data;

    static Box add(Box box) {
        box.value++;
        return box;
    }

    public static void main(String[] args) throws Exception {
        ExecutorService pool = Executors.newFixedThreadPool(3);
        var first = CompletableFuture.supplyAsync(Box::filled, pool).thenApplyAsync(Futures::add, pool);
        var second = CompletableFuture.supplyAsync(Box::filled).thenApply(Futures::add);
        var both = first.thenCombineAsync(second, (one, other) -> add(one).value + add(other).value, pool);
        Threads.check(both.join() == 6);
        add(first.get());

        var left = CompletableFuture.supplyAsync(Box::filled, pool);
        var right = CompletableFuture.runAsync(() -> data++, pool);
        CompletableFuture.allOf(left, right).join();
        data += left.join().value;

        var failing = new CompletableFuture<Box>();
        Threads.together(() -> {
            data++;
            failing.completeExceptionally(new IllegalStateException());
        }, () -> failing.handle((box, failure) -> data++).join());

        CompletableFuture<Void> consumed;
        try (var publisher = new SubmissionPublisher<Box>(pool, 4)) {
            consumed = publisher.consume(box -> data += add(box).value);
            for (int i = 0; i < 20; i++) {
                publisher.submit(Box.filled());
            }
        }
        consumed.join();
        data++;
        pool.shutdown();
    }
}
