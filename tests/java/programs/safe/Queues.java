import java.util.List;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.DelayQueue;
import java.util.concurrent.Delayed;
import java.util.concurrent.LinkedBlockingDeque;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.LinkedTransferQueue;
import java.util.concurrent.PriorityBlockingQueue;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.TimeUnit;

/** Items pass through each concurrent queue, from two producers to two consumers. */
public class Queues {
    static final class Item implements Delayed {
        int value = 1;

        @Override
        public long getDelay(TimeUnit unit) {
            return 0;
        }

        @Override
        public int compareTo(Delayed other) {
            return value - ((Item) other).value;
        }
    }

    static void pass(Threads.Action put, Threads.Action take) throws Exception {
        Threads.together(repeated(put), repeated(take), repeated(put), repeated(take));
    }

    static Threads.Action repeated(Threads.Action action) {
        return () -> {
            for (int i = 0; i < 10; i++) {
                action.run();
            }
        };
    }

    public static void main(String[] args) throws Exception {
        List<BlockingQueue<Item>> blocking = List.of(
            new ArrayBlockingQueue<>(2), new LinkedBlockingQueue<>(), new LinkedBlockingDeque<>(3),
            new PriorityBlockingQueue<>(1), new DelayQueue<>(), new LinkedTransferQueue<>(),
            new SynchronousQueue<>(), new SynchronousQueue<>(true));
        for (BlockingQueue<Item> queue : blocking) {
            pass(() -> queue.put(new Item()), () -> queue.take().value++);
        }
        for (Queue<Item> queue : List.<Queue<Item>>of(new ConcurrentLinkedQueue<>(), new ConcurrentLinkedDeque<>())) {
            pass(() -> queue.add(new Item()), () -> {
                Item item;
                while ((item = queue.poll()) == null) {
                    Thread.sleep(1);
                }
                item.value++;
            });
        }
    }
}
