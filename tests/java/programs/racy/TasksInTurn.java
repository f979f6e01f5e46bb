// java: 21
import java.util.concurrent.Executors;

/** A task that has ended before the next is submitted still races with it. Closing orders both. */
public class TasksInTurn {
    static int count;

    public static void main(String[] args) throws Exception {
        Turn ended = new Turn();
        try (var executor = Executors.newVirtualThreadPerTaskExecutor()) {
            executor.submit(() -> {
                count = 1; // race A
                ended.pass();
            });
            ended.await();
            Thread.sleep(50);
            Threads.check(!executor.isTerminated());
            executor.submit(() -> count = 2); // race A
        }
        Threads.check(count == 2);

        // Stopping the executor interrupts its tasks, which orders them after that.
        Box reason = new Box();
        Turn started = new Turn();
        try (var executor = Executors.newVirtualThreadPerTaskExecutor()) {
            executor.submit(() -> {
                try {
                    started.pass();
                    Thread.sleep(600_000);
                } catch (InterruptedException stopped) {
                    reason.value++;
                }
            });
            started.await();
            reason.value = 1;
            executor.shutdownNow();
        }
    }
}
