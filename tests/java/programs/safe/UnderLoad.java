import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.LinkedTransferQueue;

/** Many hand-overs, so that code is compiled, buffers fill, and threads are interrupted anywhere. */
public class UnderLoad {
    static final int ROUNDS = Integer.getInteger("rounds", 300);

    static void overflow(Object monitor, Box box) {
        synchronized (monitor) {
            box.value++;
            overflow(monitor, box);
        }
    }

    public static void main(String[] args) throws Exception {
        List<Queue<Box>> queues = List.of(
            new ConcurrentLinkedQueue<>(), new ConcurrentLinkedDeque<>(),
            new LinkedBlockingQueue<>(), new LinkedTransferQueue<>());
        var guarded = new ArrayDeque<Box>();
        var sorted = new ConcurrentSkipListMap<Integer, Box>();
        var pool = new ForkJoinPool(3);
        Threads.Action work = () -> {
            Box box = Box.filled();
            for (int i = 0; i < ROUNDS; i++) {
                for (Queue<Box> queue : queues) {
                    queue.add(box);
                    box = queue instanceof BlockingQueue<Box> blocking ? blocking.take() : queue.remove();
                    box.value++;
                }
                synchronized (guarded) {
                    guarded.add(box);
                }
                synchronized (guarded) {
                    box = guarded.remove();
                }
                Box other = sorted.put(i % 8, box);
                Box own = other == null ? Box.filled() : other;
                box = CompletableFuture.supplyAsync(() -> own.value++, pool).thenApply(unused -> own).join();
                box.value++;
            }
        };
        Threads.together(work, work, work);

        Box box = Box.filled();
        Threads.Action deep = () -> {
            try {
                overflow(guarded, box);
            } catch (StackOverflowError expected) {
                System.out.println("overflowed");
            }
        };
        Thread[] threads = {new Thread(null, Threads.task(deep), "a", 1), new Thread(null, Threads.task(deep), "b", 1)};
        for (Thread thread : threads) {
            thread.start();
        }
        for (Thread thread : threads) {
            thread.join();
        }
        box.value++;
    }
}
