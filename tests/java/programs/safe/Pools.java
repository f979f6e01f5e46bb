import java.util.List;
import java.util.Timer;
import java.util.TimerTask;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorCompletionService;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;

/** A task comes after its submission, and before its result and the end of its pool. */
public class Pools {
    static int data;
    static int ticks;

    static void use(ExecutorService pool) throws Exception {
        for (int i = 0; i < 4; i++) {
            data++;
            pool.submit(() -> data++).get();
        }
        List<Callable<Box>> tasks = List.of(Box::filled, Box::filled, Box::filled);
        for (Future<Box> result : pool.invokeAll(tasks)) {
            result.get().value++;
        }
        pool.invokeAny(tasks).value++;
        var service = new ExecutorCompletionService<Box>(pool);
        service.submit(Box::filled);
        service.take().get().value++;

        pool.execute(() -> data++);
        pool.shutdown();
        Threads.check(pool.awaitTermination(10, TimeUnit.MINUTES));
        data++;
    }

    public static void main(String[] args) throws Exception {
        use(Executors.newFixedThreadPool(2));
        use(Executors.newCachedThreadPool());
        use(Executors.newSingleThreadExecutor());
        use(Executors.newWorkStealingPool(2));

        // The runs of a periodic task follow each other, whichever thread has them.
        var scheduled = Executors.newScheduledThreadPool(3);
        var ticked = new CountDownLatch(6);
        scheduled.scheduleWithFixedDelay(() -> {
            ticks++;
            ticked.countDown();
        }, 0, 2, TimeUnit.MILLISECONDS);
        ticked.await();
        use(scheduled);

        var task = new FutureTask<>(() -> data++);
        var timer = new Timer();
        data++;
        timer.schedule(new TimerTask() {
            @Override
            public void run() {
                task.run();
            }
        }, 1);
        task.get();
        data++;
        timer.cancel();
    }
}
