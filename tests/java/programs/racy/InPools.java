// options: -Djava.util.concurrent.ForkJoinPool.common.parallelism=3
import java.util.concurrent.Executors;
import java.util.stream.IntStream;

/** Tasks that run side by side in a pool and in a parallel stream. */
public class InPools {
    static int status;
    static int sum;

    public static void main(String[] args) throws Exception {
        var pool = Executors.newFixedThreadPool(2);
        Turn submitted = new Turn();
        var task = pool.submit(Threads.task(() -> {
            submitted.await();
            status = 2; // race A
        }));
        status = 1; // race A
        submitted.pass();
        task.get();
        pool.shutdown();

        // Each element waits for the other, so that two threads have them.
        Turn[] arrived = {new Turn(), new Turn()};
        IntStream.range(0, 2).parallel().forEach(index -> Threads.task(() -> {
            arrived[index].pass();
            arrived[1 - index].await();
            sum += index; // race B
        }).run());
    }
}
