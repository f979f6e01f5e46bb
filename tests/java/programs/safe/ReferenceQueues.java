import java.lang.ref.Cleaner;
import java.lang.ref.Reference;
import java.lang.ref.ReferenceQueue;
import java.lang.ref.WeakReference;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/** What the collector hands to another thread: references, cleaning actions and objects to finalize. */
public class ReferenceQueues {
    static final class Entry extends WeakReference<Object> {
        int uses = 1;

        Entry(Object key, ReferenceQueue<Object> queue) {
            super(key, queue);
        }
    }

    static final class Finalized {
        CountDownLatch done;

        Finalized(CountDownLatch done) {
            this.done = done;
        }

        @Override
        @SuppressWarnings({"deprecation", "removal"})
        protected void finalize() {
            done.countDown();
        }
    }

    static void collectUntil(CountDownLatch done) throws InterruptedException {
        do {
            System.gc();
        } while (!done.await(20, TimeUnit.MILLISECONDS));
    }

    static void register(Cleaner cleaner, CountDownLatch done) {
        Object owner = new Object();
        Box state = Box.filled();
        cleaner.register(owner, () -> {
            state.value++;
            done.countDown();
        });
        // What comes before the fence comes before the cleaning.
        state.value++;
        Reference.reachabilityFence(owner);
    }

    public static void main(String[] args) throws Exception {
        var queue = new ReferenceQueue<Object>();
        var removed = new CountDownLatch(2);
        Threads.together(() -> {
            new Entry(queue, queue).enqueue();
            Entry collected = new Entry(new Object(), queue);
            collectUntil(removed);
            Reference.reachabilityFence(collected);
        }, () -> {
            for (int i = 0; i < 2; i++) {
                ((Entry) queue.remove()).uses++;
                removed.countDown();
            }
        });

        var done = new CountDownLatch(2);
        register(Cleaner.create(), done);
        new Finalized(done);
        collectUntil(done);
    }
}
