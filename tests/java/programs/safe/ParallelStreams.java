// options: -Djava.util.concurrent.ForkJoinPool.common.parallelism=3
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/** Parallel streams and parallel array operations. */
public class ParallelStreams {
    static int inOrder;

    /** Slow enough for the pool's workers to take part. */
    static Box slowly(int value) {
        Threads.task(() -> Thread.sleep(1)).run();
        Box box = new Box();
        box.value = value;
        return box;
    }

    static IntStream numbers() {
        return IntStream.range(0, 32).parallel();
    }

    public static void main(String[] args) {
        List<Box> boxes = numbers().mapToObj(ParallelStreams::slowly).collect(Collectors.toList());
        boxes.parallelStream().forEach(box -> box.value += slowly(1).value);
        Threads.check(boxes.parallelStream().mapToInt(box -> slowly(box.value).value).sum() == 528);
        numbers().mapToObj(ParallelStreams::slowly).forEachOrdered(box -> inOrder += box.value);
        var groups = numbers().mapToObj(ParallelStreams::slowly).collect(Collectors.groupingBy(box -> box.value % 3));
        groups.get(0).get(0).value++;
        var shared = numbers().boxed().collect(Collectors.toConcurrentMap(it -> it, ParallelStreams::slowly));
        shared.get(31).value++;

        Box[] array = new Box[32];
        Arrays.parallelSetAll(array, ParallelStreams::slowly);
        Arrays.parallelPrefix(array, (before, own) -> slowly(before.value + own.value));
        Threads.check(array[31].value == inOrder);
    }
}
